"""The statements of each paper, which are kept as TOML beside the models."""

from pathlib import Path

from symbolic_epi import Claim
from symbolic_epi.formats.toml import read_claims


def printed_claims(name: str) -> list[Claim]:
    path = Path(__file__).parent / "claims" / f"{name}.toml"
    return read_claims(path.read_text(encoding="utf-8"), path.name)
