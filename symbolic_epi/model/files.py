"""A model to and from files and text."""

import os
from typing import Self

from symbolic_epi.formats import files
from symbolic_epi.formats.decoding import clean
from symbolic_epi.model.base import Declared


class Files(Declared):
    """The part of `Model` that reads and writes."""

    @classmethod
    def from_text(cls, content: str, format: str | None = None) -> Self:
        """The model that a string declares, as "toml", "text", "latex" or "sbml" (default: told by the content).

        >>> from symbolic_epi import Model
        >>> Model.from_text("S' = -βSI; I' = βSI - γI").parameters
        (beta, gamma)
        """
        return cls._of(files.read_string(clean(content), "text", format))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole declaration as TOML (.toml) or SBML (.xml, .sbml), but never over the model's own file."""
        files.write(self._declaration, path)

    def to_latex(self) -> str:
        """The equations as an align* environment, which `from_text` reads back."""
        from symbolic_epi.formats.latex_writer import equations_latex

        return equations_latex(self._declaration)
