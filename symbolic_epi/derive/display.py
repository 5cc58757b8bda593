"""How results look in a notebook."""

from collections.abc import Iterable, Mapping

from sympy import Expr, Symbol

from symbolic_epi.notation.latex import latex

_MOST_ROWS = 24


def aligned(rows: Iterable[tuple[str, str]]) -> str:
    """Equations, one under another, from their two sides in LaTeX. Nothing if there are none."""
    lines = [f"{left} &= {right}" for left, right in rows]
    lines[_MOST_ROWS:] = [r"&\vdots"] * (len(lines) > _MOST_ROWS)
    return r"$$\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$$" if lines else ""


def equations(meanings: Mapping[Symbol, Expr] | None) -> str:
    return aligned((latex(name), latex(meaning)) for name, meaning in (meanings or {}).items())


def stacked(*parts: str) -> str:
    return "\n".join(filter(None, parts))
