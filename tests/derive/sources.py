"""Short ways to get a model in a test."""

import tomllib
from functools import cache
from pathlib import Path

import sympy

import symbolic_epi as se
from symbolic_epi.formats.grammar import parse_expression

FOLDER = Path(__file__).parent.parent / "models"


@cache
def model(name):
    """A file of tests/models, or a bundled model."""
    return se.load(path if (path := FOLDER / f"{name}.toml").exists() else name)


def sections(name):
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


def written(equations, values="", **more):
    """From "S = ...; I = ..." and "beta=1 mu=0.1"."""
    rates = {state.strip(): rate for state, rate in (line.split("=") for line in equations.split(";"))}
    return se.Model(rates, values=dict(pair.split("=") for pair in values.split()), **more)


def is_formula(expr, text):
    """Whether the two agree at three unrelated points, to 30 digits."""
    gap = sympy.sympify(expr) - parse_expression(text)
    symbols = sorted(gap.free_symbols, key=str)
    points = ({x: sympy.Rational(sympy.prime(k + 9 * i + 1), 397) for k, x in enumerate(symbols)} for i in range(3))
    return all(abs(gap.xreplace(point).evalf(50)) < 1e-30 for point in points)
