"""Floating-point samples that show a guess to be false before any proof is tried. They never show that one is true."""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice

import sympy
from sympy import Expr, Symbol

from symbolic_epi.algebra.budget import budget, poll, remaining
from symbolic_epi.algebra.calculus import Undefined
from symbolic_epi.algebra.decide import points
from symbolic_epi.algebra.exact import Exact
from symbolic_epi.algebra.logic import SIGNS, And, Formula, Relation
from symbolic_epi.algebra.reals import Undetermined
from symbolic_epi.errors import BudgetExceeded

_TRIES, _PARAMETER_SETS, _STATES_EACH = 120, 10, 8
_FUNCTIONS = {sympy.exp: math.exp, sympy.log: math.log, sympy.Abs: abs, sympy.Min: min, sympy.Max: max}


class Sample:
    """Values with a bound on their rounding error. A new symbol gets a random positive value."""

    def __init__(self, values: Mapping[Symbol, float], seed: int) -> None:
        self._known: dict[Expr, tuple[float, float]] = {symbol: (v, abs(v)) for symbol, v in values.items()}
        self._random = random.Random(seed)

    def _value(self, expr: Expr) -> tuple[float, float]:
        """The value, and the size of the terms that went into it."""
        if (result := self._known.get(expr)) is None:
            if expr.is_Atom:
                value = math.exp(self._random.gauss(0, 1.5)) if expr.is_Symbol else float(expr)
                result = value, abs(value)
            else:
                values, sizes = zip(*map(self._value, expr.args))
                if expr.is_Add or expr.is_Mul:
                    result = (sum(values), sum(sizes)) if expr.is_Add else (math.prod(values), math.prod(sizes))
                else:
                    value = math.pow(*values) if expr.is_Pow else _FUNCTIONS[type(expr)](*values)
                    result = value, abs(value) * max(size / abs(v) for v, size in zip(values, sizes) if v)
            self._known[expr] = result
        return result

    def truth(self, formula: Formula) -> bool | None:
        """None unless it is a relation whose sides are clearly apart."""
        if isinstance(formula, Relation):
            with suppress(ArithmeticError, ValueError, KeyError, TypeError):
                (left, size), (right, other) = self._value(formula.lhs), self._value(formula.rhs)
                if abs(left - right) > 1e-7 * (size + other):
                    return (1 if left > right else -1) in SIGNS[formula.op]
        return None


def samples(
    hypotheses: Sequence[Formula], domains: Mapping[Symbol, str], symbols: set[Symbol], centre: Mapping[Symbol, Expr]
) -> list[Sample]:
    """Parameters that meet the hypotheses, each with states at several distances from the centre."""
    equations = tuple(each for each in hypotheses if isinstance(each, Relation) and each.op == "==")
    ordered = tuple(sorted(symbols, key=str))
    drawn = points(And(equations), domains, reads=ordered) if equations else _drawn(ordered)
    found: list[Sample] = []
    with suppress(BudgetExceeded), budget(min(0.5, remaining() / 6)):
        for point in chain(islice(drawn, _TRIES), points(And(tuple(hypotheses)), domains, reads=ordered)):
            poll()
            at = Exact(point)
            with suppress(Undefined, Undetermined):
                if all(at.truth(each) for each in hypotheses if each not in equations):
                    values = {symbol: at.to_float(symbol) for symbol in point}
                    scales = {state: at.to_float(value) for state, value in centre.items()}
                    found += [
                        Sample(values | states, len(found) + k) for k, states in enumerate(_around(scales, len(found)))
                    ]
            if len(found) >= _PARAMETER_SETS * _STATES_EACH:
                break
    return found


def _drawn(symbols: Sequence[Symbol]) -> Iterator[dict[Symbol, Expr]]:
    rng = random.Random(0)
    while True:
        yield {symbol: sympy.Rational(math.ceil(64 * math.exp(rng.gauss(-0.3, 1.5))), 64) for symbol in symbols}


def _around(centre: Mapping[Symbol, float], seed: int) -> Iterator[dict[Symbol, float]]:
    rng, typical = random.Random(seed), max(centre.values(), default=0.0) or 1.0
    for k in range(_STATES_EACH):
        # Most regions are bounded from above, so half of the states are drawn small.
        shift, spread = (-1.5, 1.0) if k % 2 else (0.0, 0.5 * (k + 1))
        yield {x: (abs(value) or typical / 5) * math.exp(rng.gauss(shift, spread)) for x, value in centre.items()}
