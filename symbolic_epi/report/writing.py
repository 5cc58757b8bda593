"""Writing a document to a file, in the format that the file's name asks for."""

import io
import os
import re
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from symbolic_epi.errors import ModelError
from symbolic_epi.formats.output import write_file
from symbolic_epi.notation.prose import prose
from symbolic_epi.report.document import Block, Caution, Document, Figure, rewritten

_PICTURES = {".tex": "pdf", ".html": "svg", ".md": "svg"}


def check_name(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot work before any time is spent on the analysis."""
    if Path(path).suffix.lower() not in _PICTURES:
        raise ModelError(f"{path}: the name of a report must end in .tex, .html or .md")
    if not os.path.isdir(Path(path).parent):
        raise ModelError(f"{path}: cannot be written: there is no folder {Path(path).parent}")


def write(document: Document, path: str | os.PathLike[str], inputs: Iterable[str] = ()) -> list[Path]:
    """The files written, the report first. The figures of a .tex or .md file go into a folder beside it."""
    check_name(path)
    target = Path(path)
    suffix = target.suffix.lower()
    document, pictures = _drawn(document, _PICTURES[suffix])
    if suffix == ".html":
        from symbolic_epi.report.html import html

        write_file(target, html(document, pictures), inputs)
        return [target]
    from symbolic_epi.report.markdown import markdown
    from symbolic_epi.report.tex import tex

    # The path is written into LaTeX and Markdown, so it holds only characters that mean nothing to either.
    folder = re.sub(r"[^A-Za-z0-9_-]", "-", target.stem) + "-figures"
    names = {name: f"{folder}/{name}.{_PICTURES[suffix]}" for name in pictures}
    write_file(target, (tex if suffix == ".tex" else markdown)(document, names), inputs)
    for name, picture in pictures.items():
        _make_folder(target.parent / folder)
        write_file(target.parent / names[name], picture, inputs)
    return [target, *(target.parent / name for name in names.values())]


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise ModelError(f"{folder}: cannot be made: {error.strerror}") from None


def _drawn(document: Document, kind: str) -> tuple[Document, dict[str, bytes]]:
    """The pictures by name, and the document with a note in the place of each that cannot be drawn."""
    pictures = {}

    def draw(block: Block) -> list[Block]:
        if not isinstance(block, Figure):
            return [block]
        if find_spec("matplotlib") is None:
            return [Caution(prose("The {} figure needs matplotlib: install symbolic-epi[plot].", block.name))]
        stream = io.BytesIO()
        block.draw().savefig(stream, format=kind, metadata={"CreationDate" if kind == "pdf" else "Date": None})
        pictures[block.name] = stream.getvalue()
        return [block]

    return Document(document.title, rewritten(document.blocks, draw)), pictures
