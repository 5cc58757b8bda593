"""A model's analysis, figures and claims as a file."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from symbolic_epi.declaration import Declaration
from symbolic_epi.report.analysis import Analysis, analyze
from symbolic_epi.report.writing import picture_format, write


def write_report(
    model: Declaration, path: str | os.PathLike[str], only: Iterable[str] | None, parameter: Any, seconds: float | None
) -> tuple[Analysis, list[Path]]:
    analysis = analyze(model, only, parameter, seconds, picture_format(path))
    return analysis, write(analysis._document(details=True), path, [model.source])
