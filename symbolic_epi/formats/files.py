"""Reading a model file by its extension."""

from pathlib import Path

from symbolic_epi.declaration import Declaration
from symbolic_epi.errors import ModelError
from symbolic_epi.formats.toml import read_toml


def read(path: Path) -> Declaration:
    try:
        return read_toml(path.read_text("utf-8-sig"), str(path))
    except (OSError, UnicodeError) as error:
        raise ModelError(f"{path}: cannot be read: {error}") from None
