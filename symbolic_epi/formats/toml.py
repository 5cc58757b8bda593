"""Model files in TOML."""

import re
import tomllib
from decimal import Decimal
from pathlib import PurePath
from typing import Any

from symbolic_epi.declaration import Claim, Declaration
from symbolic_epi.errors import ModelError, did_you_mean
from symbolic_epi.formats.declare import Locate, declare

_TABLES = ("equations", "definitions", "new_infections", "values", "initial", "disease_free", "points")
_SECTIONS: dict[str, type] = {"name": str, "infected": list, "assume": list, "claims": list}
_SECTIONS |= dict.fromkeys(_TABLES, dict)
_CLAIM_KEYS: dict[str, type] = {"given": list, "vary": list, "values": dict}
_CLAIM_KEYS |= dict.fromkeys(("ref", "at", "says", "parameter", "scale", "note"), str)
_KINDS: dict[type, str] = {str: "text in quotes", list: "a list in square brackets", dict: "a table"}


def read_toml(content: str, source: str) -> Declaration:
    sections = _sections(content, source)
    locate = _locator(content)
    for key, entry in sections.items():
        place = f"{source}, line {line}" if (line := locate(key, 0)) else source
        if key not in _SECTIONS:
            hint = did_you_mean(key, _SECTIONS) or f" A model file has {', '.join(_SECTIONS)}."
            raise ModelError(f'{place}: "{key}" is not a section of a model file.{hint}')
        if not isinstance(entry, _SECTIONS[key]):
            raise ModelError(f"{place}: {key} must be {_KINDS[_SECTIONS[key]]}")
    if any(not isinstance(point, dict) for point in sections.get("points", {}).values()):
        raise ModelError(f"{source}: each point is a table of its own, such as [points.E0]")
    sections.setdefault("name", PurePath(source).stem)
    sections["claims"] = read_claims(content, source)
    return declare(sections.pop("equations", {}), **sections, source=source, locate=locate)


def read_claims(content: str, source: str) -> list[Claim]:
    """The `[[claims]]` of a TOML text."""
    locate = _locator(content)
    claims = []
    for index, entry in enumerate(_sections(content, source).get("claims", [])):
        place = f"{source}, line {line}" if (line := locate("claims", index)) else source
        if not isinstance(entry, dict):
            raise ModelError(f"{place}: each claim is a table under [[claims]]")
        claims.append(_claim(entry, index, place))
    return claims


def _sections(content: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(content, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise ModelError(f"{source}: this is not valid TOML: {error}") from None


def _claim(entry: dict[str, Any], index: int, place: str) -> Claim:
    """A fault is kept in the claim, and reported when that claim is checked."""
    kept: dict[str, Any] = {"ref": f"claim {index + 1}", "says": ""}
    fault = "" if "says" in entry else 'it has no "says"'
    for key, value in entry.items():
        value = [value] if key in ("given", "vary") and isinstance(value, str) else value
        if key not in _CLAIM_KEYS:
            fault = f'"{key}" is not a key of a claim.{did_you_mean(key, _CLAIM_KEYS)}'
        elif not isinstance(value, _CLAIM_KEYS[key]):
            fault = f"{key} must be {_KINDS[_CLAIM_KEYS[key]]}"
        else:
            kept[key] = value
    return Claim(**kept, place=place, fault=fault)


def _locator(content: str) -> Locate:
    """tomllib keeps no positions, so the lines of headers and keys are found by a scan."""
    lines: dict[tuple[str, Any], int] = {}
    section, claims = "", 0
    for number, line in enumerate(content.split("\n"), 1):
        if header := re.match(r"\s*\[\[?\s*([\w.\"' -]+?)\s*\]", line):
            section = header[1].replace('"', "")
            lines.setdefault((section, claims if section == "claims" else 0), number)
            claims += section == "claims"
        elif key := re.match(r"\s*[\"']?(\w+)[\"']?\s*=", line):
            lines.setdefault((section, key[1]) if section else (key[1], 0), number)
    return lambda section, key: lines.get((section, key)) or lines.get((section, 0))
