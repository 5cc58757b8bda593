"""Results as CSV and as LaTeX tables."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from symbolic_epi.notation.latex import decimal, escape, latex


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers keep every digit. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    >>> print(csv_text(["=x", "y"], [[-0.5, None]]), end="")
    '=x,y
    -0.5,
    """
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return stream.getvalue()


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def latex_table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    """For Jupyter. A cell is words, a float, an expression or None."""
    head, *lines = (" & ".join(map(_typeset, row)) for row in (header, *rows))
    return rf"$$\begin{{array}}{{{'l' * len(header)}}} {head} \\ \hline " + r" \\ ".join(lines) + r"\end{array}$$"


def _typeset(cell: Any) -> str:
    if isinstance(cell, float):
        return decimal(cell).replace("inf", r"\infty")
    return "" if cell is None else rf"\text{{{escape(cell)}}}" if isinstance(cell, str) else latex(cell)
