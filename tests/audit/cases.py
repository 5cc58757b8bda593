"""The audited models: the bundled papers and those of unseen/, each with its file in expected/."""

import re
import tomllib
from functools import cache
from pathlib import Path

import pytest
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


def truth(name, claim):
    return expected(name)["truth"][claim.ref]


def is_global(claim):
    return bool(re.search(r"(globally_stable|bounded|invariant|persistent|no_cycles|stable_cycle)\(", claim.says))


def claims(names):
    return [pytest.param(name, claim, id=f"{name}: {claim.ref}") for name in names for claim in model(name).claims]
