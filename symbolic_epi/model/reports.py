"""The whole analysis of a model, to read or to publish."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symbolic_epi.model.base import Declared

if TYPE_CHECKING:
    from symbolic_epi.report.analysis import Analysis


class Reports(Declared):
    """The part of `Model` that gathers the other results."""

    def analyze(
        self, only: Iterable[str] | None = None, *, parameter: Any = None, budget: float | None = None
    ) -> Analysis:
        """What `symbolic-epi analyze` prints. `only` names sections, and `budget` is in seconds for each step.

        A step that gives no answer raises nothing: it says why in its place, and in `warnings`.
        """
        from symbolic_epi.report.analysis import analyze

        return analyze(self._declaration, only, parameter, budget)

    def report(
        self,
        path: str | os.PathLike[str],
        only: Iterable[str] | None = None,
        *,
        parameter: Any = None,
        budget: float | None = None,
    ) -> list[Path]:
        """Write the analysis, figures and claims as .tex, .html or .md. Returns the files, the report first."""
        from symbolic_epi.report.paper import write_report

        return write_report(self._declaration, path, only, parameter, budget)[1]
