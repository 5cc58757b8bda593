"""The audited models: the bundled papers and those of unseen/, each with its file in expected/."""

import tomllib
from functools import cache
from pathlib import Path

from audit.oracle import Oracle

import symbolic_epi as se

HERE = Path(__file__).parent
UNSEEN = sorted(path.stem for path in HERE.glob("unseen/*.toml"))
PAPERS = sorted({path.stem for path in HERE.glob("expected/*.toml")} - {*UNSEEN})


@cache
def model(name):
    return se.load(HERE / "unseen" / f"{name}.toml" if name in UNSEEN else name)


@cache
def expected(name):
    return tomllib.loads((HERE / "expected" / f"{name}.toml").read_text(encoding="utf-8"))


@cache
def oracle(name):
    return Oracle(model(name)._declaration, expected(name)["worked"])
