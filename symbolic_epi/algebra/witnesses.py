"""From points of cells to confirmed points of a formula, in its own symbols and with short numbers."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from random import Random
from typing import Any

from flint import fmpq
from sympy import Add, Expr, Mul, Symbol

from symbolic_epi.algebra import reals
from symbolic_epi.algebra.budget import poll
from symbolic_epi.algebra.calculus import Undefined, substitute, symbols_in
from symbolic_epi.algebra.cells import Cell, Condition
from symbolic_epi.algebra.exact import Exact
from symbolic_epi.algebra.field import Field
from symbolic_epi.algebra.moves import equation_moves
from symbolic_epi.algebra.polynomials import ZERO, Poly, variables
from symbolic_epi.algebra.reals import Real, Undetermined
from symbolic_epi.algebra.sampling import Values, original_values, random_value, rounded, sign_of, walk
from symbolic_epi.errors import BudgetExceeded

Point = dict[Symbol, Any]
_SPREADS = (0.5, 1, 2, 1, 3, 0.5, 2, 5)  # powers of ten; a counterexample may need rates of very different size
_PLAIN = (fmpq(1), fmpq(2), fmpq(1, 2), fmpq(10), fmpq(1, 10))
_MAX_CHARTS = 12


class Hunter:
    """Seeded, so that it finds the same points each time. `confirm` has the last word on every point.

    No polynomial says what exp or log is, so their arguments are only drawn, never solved for: they are frozen.
    """

    def __init__(self, field: Field, near: Mapping[Symbol, Expr], confirm: Callable[[Point], bool]) -> None:
        self.field, self.confirm, self.rng = field, confirm, Random(0)
        self.symbols = [symbol for symbol in field.generators if symbol in field.index]
        preferred = (near.get(symbol) for symbol in field.generators)
        self.near = [fmpq(v.p, v.q) if v is not None and v.is_Rational else fmpq(1) for v in preferred]
        self.near += [fmpq(1)] * (field.context.nvars() - len(self.near))
        inside = symbols_in(*(kernel.expr for kernel in field.kernels.values() if not kernel.exact))
        self.computed = [i for i, k in field.kernels.items() if not k.exact or symbols_in(k.expr) <= inside]
        self.computed = self.computed if any(not k.exact for k in field.kernels.values()) else []
        self.frozen = {*self.computed, *(field.index[symbol] for symbol in inside)}
        self._charts: dict[int, tuple[Cell, list[Cell]]] = {}
        self._tries: dict[int, int] = {}

    def charts(self, cell: Cell) -> list[Cell]:
        """Parts of the cell with its equations solved. Their variables are still the formula's own symbols."""
        if id(cell) not in self._charts:
            found: list[Cell] = []
            try:
                found.extend(islice(self._solved(cell), _MAX_CHARTS))
            except BudgetExceeded:
                found.append(cell)
            self._charts[id(cell)] = cell, found
        return self._charts[id(cell)][1]

    def _solved(self, cell: Cell) -> Iterator[Cell]:
        if (move := next(equation_moves(cell, self.frozen), None)) is None:
            yield cell
            return
        for part in move.cells:
            yield from self._solved(part)

    def start(self, chart: Cell) -> Values:
        """The preferred values the first time, then random ones ever further away."""
        count = self._tries[id(chart)] = self._tries.get(id(chart), -1) + 1
        spread = _SPREADS[(count - 1) % len(_SPREADS)] if count else 0
        centres = self.near if count % 3 != 2 else [fmpq(1)] * len(self.near)
        values = [random_value(self.rng, domain, centre, spread) for domain, centre in zip(chart.domains, centres)]
        return values + centres[len(values) :]

    def sample(self, chart: Cell, steps: int = 25) -> Point | None:
        """One try in one of `charts`."""
        poll()
        with suppress(Undefined, Undetermined):
            start = self._with_kernels(self.start(chart))
            if (
                values := walk(self._conditions(chart), chart.domains, start, self.frozen, self.rng, steps)
            ) is not None:
                return self._confirmed(chart, values)
        return None

    def sample_part(self, part: Cell, start: Mapping[int, Real] = {}) -> Point | None:
        """One try in a cell of any variables, such as a proof arrives at."""
        with suppress(Undefined, Undetermined):
            values = [start.get(i, value) for i, value in enumerate(self.start(part))]
            if (found := walk(part.conditions, part.domains, values, (), self.rng, 25)) is not None:
                point = dict(zip(self.symbols, original_values(part, found)))
                return point if self.confirm(point) else None
        return None

    def _conditions(self, chart: Cell) -> list[Condition]:
        """A computed kernel is known only roughly here, so its equations are left to `confirm`."""

        def checkable(condition: Condition) -> bool:
            used = {i for factor in condition.powers for i in factor.variables}
            return condition.signs != ZERO or not used <= self.frozen or used.isdisjoint(self.computed)

        return list(filter(checkable, chart.conditions))

    def _with_kernels(self, values: Values) -> Values:
        at, values = Exact(dict(zip(self.symbols, values))), list(values)
        for index in self.computed:
            number = at.number(self.field.kernels[index].expr)
            if not isinstance(number, fmpq) and not 1e-200 < abs(reals.to_float(number)) < 1e200:
                raise Undetermined
            values[index] = number if isinstance(number, fmpq) else rounded(reals.bounds(number, 140)[0], 40)
        return values

    def _confirmed(self, chart: Cell, values: Values) -> Point | None:
        solved_from = {i for _, *polys in chart.steps for poly in polys for i in variables(poly)}
        if solved_from.isdisjoint(self.computed):
            point = dict(zip(self.symbols, original_values(chart, values)))
        else:
            written = list(map(reals.to_sympy, values))
            for index in self.computed:
                written[index] = substitute(self.field.generators[index], dict(zip(self.symbols, written)))
            for index, above, below in reversed(chart.steps):
                written[index] = _written(above, written) / _written(below, written)
            point = dict(zip(self.symbols, written))
        return point if self.confirm(point) else None

    def simpler(self, cell: Cell, point: Point) -> Iterator[Point]:
        """Confirmed points, each with one more value preferred or short, and none nearer a boundary."""
        at = Exact(point)
        for chart in self.charts(cell):
            solved = {step.variable for step in chart.steps}
            with suppress(Undefined, Undetermined):
                exact = [i for i in range(len(self.field.generators)) if i not in solved and i not in self.computed]
                values = list(self.near)
                for index in exact:
                    with suppress(Undefined):
                        values[index] = at.number(self.field.generators[index])
                if (zeros := self._zeros(chart, self._with_kernels(values))) is not None:
                    yield from self._shortened(chart, values, exact + exact, zeros)
                    return

    def _shortened(self, chart: Cell, values: Values, free: list[int], zeros: int) -> Iterator[Point]:
        for index in free:
            rough = reals.bounds(values[index])[0]
            for candidate in dict.fromkeys((self.near[index], *_PLAIN, *(rounded(rough, k) for k in range(1, 16)))):
                poll()
                if isinstance(values[index], fmpq) and candidate == values[index]:
                    break
                with suppress(Undefined, Undetermined):
                    trial = self._with_kernels([*values[:index], candidate, *values[index + 1 :]])
                    count = self._zeros(chart, trial)
                    if count is not None and count <= zeros and (point := self._confirmed(chart, trial)) is not None:
                        values = trial
                        yield point
                        break

    def _zeros(self, chart: Cell, values: Values) -> int | None:
        """On how many boundaries the point lies; None if it is outside."""
        solved = {step.variable for step in chart.steps}
        if any(
            reals.sign(v) not in signs for i, (v, signs) in enumerate(zip(values, chart.domains)) if i not in solved
        ):
            return None
        conditions = self._conditions(chart)
        signs = [sign_of(condition, values) for condition in conditions]
        return signs.count(0) if all(sign in each.signs for sign, each in zip(signs, conditions)) else None


def _written(poly: Poly, values: list[Expr]) -> Expr:
    return Add(*(Mul(reals.rational(c), *(v ** int(k) for v, k in zip(values, m) if k)) for m, c in poly.terms()))
