"""Exact points of a cell, by a local search that changes one variable at a time.

Along a line, the real roots of the conditions give every pattern of signs, so a sliver or a surface is not missed.
"""

import math
from collections.abc import Container, Iterator, Sequence
from random import Random

from flint import fmpq, fmpq_poly

from symbolic_epi.algebra import reals
from symbolic_epi.algebra.budget import poll
from symbolic_epi.algebra.cells import Cell, Condition, Factor
from symbolic_epi.algebra.polynomials import ZERO, Poly, Signs, univariate, variables
from symbolic_epi.algebra.reals import Real

Values = list[Real]
_STRETCHES = (fmpq(1, 20), fmpq(1, 2), fmpq(2), fmpq(20))


def evaluate(poly: Poly, values: Sequence[Real]) -> Real:
    if all(isinstance(value, fmpq) for value in values):
        return poly(*values)
    poly = poly.subs({i: values[i] for i in variables(poly) if isinstance(values[i], fmpq)})
    used = variables(poly)
    return sum((math.prod((values[i] ** int(m[i]) for i in used if m[i]), start=c) for m, c in poly.terms()), fmpq(0))


def original_values(cell: Cell, values: Values) -> Values:
    """The changes of variable undone."""
    values = list(values)
    for index, numerator, denominator in reversed(cell.steps):
        values[index] = evaluate(numerator, values) * reals.inverse(evaluate(denominator, values))
    return values


def sign_of(condition: Condition, values: Values) -> int:
    return math.prod(reals.sign(evaluate(factor.poly, values)) ** k for factor, k in condition.powers.items())


def random_value(rng: Random, domain: Signs, around: fmpq, spread: float) -> fmpq:
    """A short decimal of the domain, within so many powers of ten of `around`."""
    if 0 in domain and (domain == ZERO or (spread and rng.random() < 0.15)):
        return fmpq(0)
    if not spread and reals.sign(around) in domain:
        return around
    side = rng.choice(sorted(domain - ZERO))
    return side * rounded(fmpq(*(10 ** rng.uniform(-spread, spread)).as_integer_ratio()) * abs(around or 1), 2)


def rounded(value: fmpq, digits: int) -> fmpq:
    """To so many significant digits."""
    if value == 0:
        return value
    unit = fmpq(10) ** (math.floor(math.log10(abs(int(value.p))) - math.log10(int(value.q))) - digits + 1)
    return (value / unit + fmpq(1, 2)).floor() * unit


def walk(
    conditions: list[Condition], domains: list[Signs], start: Values, frozen: Container[int], rng: Random, steps: int
) -> Values | None:
    """A point that meets the conditions, or None. A condition that stays unmet counts for more and more."""
    values, weights = list(start), [1.0] * len(conditions)
    met = [sign_of(condition, values) in condition.signs for condition in conditions]
    untried: dict[int, list[int]] = {}
    for _ in range(steps):
        if all(met) or not all(isinstance(value, fmpq) for value in values):
            break
        poll()
        target = rng.choice([k for k, holds in enumerate(met) if not holds])
        weights[target] += 1
        if not untried.get(target):
            untried[target] = sorted({i for f in conditions[target].powers for i in f.variables if i not in frozen})
        if not untried[target]:
            return None
        index = untried[target].pop(rng.randrange(len(untried[target])))
        line = _Line(conditions, values, index)
        values[index] = line.best(domains[index], weights, target)
        met = line.met(values[index])
    return values if all(met) else None


class _Line:
    """The conditions with every variable but one at its value."""

    def __init__(self, conditions: list[Condition], values: Values, index: int) -> None:
        self.conditions, self.values, self.index = conditions, values, index
        factors = {factor: None for condition in conditions for factor in condition.powers}
        self.polys = {factor: self._restricted(factor, factor.poly) for factor in factors}

    def _restricted(self, factor: Factor, poly: Poly) -> fmpq_poly:
        if not factor.degrees[self.index]:
            return fmpq_poly([poly(*self.values)])
        return univariate(poly.subs({i: self.values[i] for i in factor.variables if i != self.index}), self.index)

    def met(self, point: Real) -> list[bool]:
        signs = {factor: reals.sign_at(poly, point) for factor, poly in self.polys.items()}
        return [math.prod(signs[f] ** k for f, k in each.powers.items()) in each.signs for each in self.conditions]

    def best(self, domain: Signs, weights: list[float], target: int) -> Real:
        """A point that meets everything, off the boundaries if there is one; else the one that comes nearest."""
        roots, gaps = reals.decomposition([fmpq_poly([0, 1]), *self.polys.values()])
        current = self.values[self.index]
        gaps.sort(key=lambda point: abs(point - current))
        rational_first = sorted(roots, key=lambda root: not isinstance(root, fmpq))
        for point in (*gaps, *rational_first):
            if reals.sign(point) in domain and all(self.met(point)):
                return point
        scales = {f: self._restricted(f, f.magnitude) for f in self.conditions[target].powers}

        def cost(point: fmpq) -> float:
            met = self.met(point)
            distance = min(float(abs(self.polys[f](point)) / (scale(abs(point)) or 1)) for f, scale in scales.items())
            return sum(weight for weight, holds in zip(weights, met) if not holds) + (not met[target]) * distance / 2

        return min((p for p in (current, *gaps, *self._nearby(current)) if reals.sign(p) in domain), key=cost)

    @staticmethod
    def _nearby(current: fmpq) -> Iterator[fmpq]:
        for stretch in _STRETCHES:
            if fmpq(1, 10**9) < abs(point := rounded(current * stretch, 2)) < 10**9:
                yield point
