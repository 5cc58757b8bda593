"""Does a statement hold for all admissible values that meet its hypotheses? A proof, a witness, or neither.

Every symbol is positive unless `domains` calls it "nonnegative" or "real". A statement is not tested where it is
undefined. Nothing here raises when time runs out.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count, islice

from sympy import Expr, Symbol

from symbolic_epi.algebra import reals, smt
from symbolic_epi.algebra.budget import budget, remaining
from symbolic_epi.algebra.calculus import symbols_in
from symbolic_epi.algebra.cases import Cases
from symbolic_epi.algebra.cells import Cell
from symbolic_epi.algebra.emptiness import Inhabited, Prover
from symbolic_epi.algebra.exact import Exact
from symbolic_epi.algebra.generalising import generalisations
from symbolic_epi.algebra.logic import TRUE, And, Formula, Not, Opaque, expressions, implied
from symbolic_epi.algebra.polynomials import ZERO
from symbolic_epi.algebra.witnesses import Hunter, Point
from symbolic_epi.errors import BudgetExceeded

Domains = Mapping[Symbol, str]
Values = Mapping[Symbol, Expr]
_MAX_CELLS = 3000
_ARGUMENTS = {
    "equations": "solving the equations for quantities that occur linearly",
    "slacks": "writing each inequality with a positive slack",
    "cases": "splitting into cases by sign",
    "discriminants": "the discriminant of a quadratic",
    "means": "the inequality of arithmetic and geometric means",
    "roots": "exact isolation of real roots",
    "z3": "z3's decision procedure for real polynomials",
}


@dataclass(frozen=True)
class Search:
    """A point where a formula is true, or the reason why there is none, or neither."""

    point: dict[Symbol, Expr] | None = None
    impossible: str | None = None


@dataclass(frozen=True)
class Decision:
    """`samples` counts the points that met the hypotheses and the statement. They prove nothing."""

    truth: bool | None
    reason: str
    witness: dict[Symbol, Expr] | None = None
    vacuous: bool = False
    samples: int = 0
    unfalsifiable: bool = False  # no counterexample exists, whether or not the hypotheses can be met


def prove(
    statement: Formula, given: Formula = TRUE, domains: Domains = {}, seconds: float = 1.0, quick: bool = False
) -> str | None:
    """Why the hypotheses imply the statement, or None. They may be impossible to meet. `quick` tries one route."""
    with suppress(BudgetExceeded), budget(seconds):
        problem = _Problem(And((given, Not(statement))), domains, {})
        problem.attempt(Prover(means=False), 0) if quick else problem.run(hopeful=False)
        return problem.impossible
    return None


def find(formula: Formula, domains: Domains = {}, seconds: float = 1.0, near: Values = {}) -> Search:
    """The point is confirmed exactly, and takes the values in `near`, or else short ones, where it can."""
    with suppress(BudgetExceeded), budget(seconds):
        problem = _Problem(formula, domains, near)
        problem.run()
        return Search(problem.witness(), problem.impossible)
    return Search()


def points(formula: Formula, domains: Domains = {}, near: Values = {}, reads: tuple[Expr, ...] = ()) -> Iterator[Point]:
    """Seeded exact points where a formula is true, with values for the symbols of `reads` too.

    It ends when points stop coming or the budget does.
    """
    with suppress(BudgetExceeded):
        problem = _Problem(And((formula, Opaque("", sufficient=TRUE, reads=reads))), domains, near)
        charts = [chart for cell in problem.cells for chart in problem.hunter.charts(cell)]
        misses = 0
        while charts and misses < 12 + len(charts):
            for chart in charts:
                point = problem.hunter.sample(chart)
                misses = 0 if point is not None else misses + 1
                if point is not None:
                    yield point


def decide(
    statement: Formula, given: Formula = TRUE, domains: Domains = {}, seconds: float = 2.0, near: Values = {}
) -> Decision:
    """True needs a proof and a point that meets the hypotheses. False comes with an exact witness."""
    samples = 0

    def fails(point: Point) -> bool:
        nonlocal samples
        at = Exact(point)
        truth = at.truth(statement) if at.truth(given) else None
        samples += truth is True
        return truth is False

    with budget(seconds):
        reads = tuple(symbols_in(*expressions(statement)))
        drawn = points(given, domains, near, reads)
        problem, proof = None, None
        with suppress(BudgetExceeded):
            # A counterexample is usually easy to meet, and then the statement need not be multiplied out.
            with _slice(0.25):
                problem = _first_look(islice(drawn, 4), given, reads, domains, near, fails)
            if problem is None and not (proof := _by_form(And((given, Not(statement))), domains)):
                problem = _Problem(And((given, Not(statement))), domains, near, fails)
                problem.run(drawn=drawn)
        if problem is not None and (witness := problem.witness()) is not None:
            return Decision(False, "an exact counterexample", witness, samples=samples)
        proof = proof or (problem.impossible if problem else None)
        if not samples:
            with budget(max(remaining(), 0)):
                example = find(And((given, statement)) if proof else given, domains, remaining(), near)
            if example.point is None:
                return _unmet(given, example, proof, domains)
            samples += bool(proof)
        if proof:
            return Decision(True, proof, samples=samples, unfalsifiable=True)
        return Decision(None, "neither a proof nor a counterexample was found in the time allowed", samples=samples)


def _by_form(formula: Formula, domains: Domains) -> str | None:
    """Why a large formula is impossible even with its recurring parts taken for unknowns, which keeps it small."""
    for general, wider in generalisations(implied(formula), domains):
        with _slice(0.2):
            problem = _Problem(general, wider, {}, lambda point: False)
            problem.attempt(Prover(means=False), 0)
            if problem.impossible:
                return problem.impossible
    return None


def _first_look(
    drawn: Iterator[Point],
    given: Formula,
    reads: tuple[Expr, ...],
    domains: Domains,
    near: Values,
    fails: Callable[[Point], bool],
) -> "_Problem | None":
    if (point := next(filter(fails, drawn), None)) is None:
        return None
    problem = _Problem(And((given, Opaque("", reads=reads))), domains, near, fails)
    problem.found = point, None
    return problem


def _unmet(given: Formula, example: Search, proof: str | None, domains: Domains) -> Decision:
    """No point is known at which the hypotheses and the statement hold."""
    impossible = example.impossible
    if proof and impossible:
        impossible = prove(Not(given), TRUE, domains, remaining())
        if not impossible:
            return Decision(None, "the statement is undefined wherever the hypotheses hold")
    if impossible:
        return Decision(None, f"the hypotheses cannot be met, by {impossible}", vacuous=True, unfalsifiable=True)
    follows = "; the statement follows from them, but they may be impossible to meet" if proof else ""
    return Decision(None, f"no point was found that meets the hypotheses{follows}", unfalsifiable=bool(proof))


@contextmanager
def _slice(share: float) -> Iterator[None]:
    """A share of the time that is left. Running out of it ends the block and nothing else."""
    with suppress(BudgetExceeded), budget(remaining() * share):
        yield


class _Problem:
    """Is a formula true anywhere? Proof and search take turns, each with more effort than before."""

    def __init__(
        self, formula: Formula, domains: Domains, near: Values, confirm: Callable[[Point], bool] | None = None
    ) -> None:
        with budget(remaining() * 0.6):
            self.cases = Cases(formula, domains)
        self.hunter = Hunter(self.cases.field, near, confirm or (lambda point: Exact(point).truth(formula) is True))
        self.cells: list[Cell] = []
        self.covered = False
        with _slice(0.5):
            self.cells.extend(islice(self.cases, _MAX_CELLS))
            self.covered = len(self.cells) < _MAX_CELLS
        self.arguments: set[str] = set()
        self.hopeless = not self.covered  # some cell has a point, though perhaps none where the formula is true
        self.stuck: list[tuple[Cell, Cell]] = []
        self.found: tuple[Point, Cell | None] | None = None

    @property
    def impossible(self) -> str | None:
        if self.cells or not self.covered:
            return None
        used = [words for kind, words in _ARGUMENTS.items() if kind in self.arguments]
        return "exact algebra" + (f" ({'; '.join(used)})" if used else "")

    @property
    def settled(self) -> bool:
        return self.found is not None or (self.covered and not self.cells)

    def run(self, hopeful: bool = True, drawn: Iterator[Point] = iter(())) -> None:
        """Until it is settled or time is up. Unless `hopeful` of a point, also once no proof can exist."""
        for effort in count():
            stages = (
                (0.4, lambda effort=effort: self.attempt(Prover(0.3 * 3**effort * (effort > 0) / 3), effort)),
                (0.3, lambda effort=effort: self.hunt(6 * 3**effort)),
                (0.3, lambda effort=effort: self.draw(islice(drawn, 10 * 3**effort))),
                (0.4, lambda effort=effort: self.solve(0.1 * 3**effort)),
            )
            for share, stage in stages:
                if self.settled or remaining() <= 0.02 or effort > 6 or (self.hopeless and not hopeful):
                    return
                with _slice(share if effort or hopeful else 0.7):
                    stage()

    def attempt(self, prover: Prover, detours: int) -> None:
        for cell in list(self.cells) if not self.hopeless else ():
            prover.stuck.clear()
            try:
                self._close(cell, lambda cell=cell: prover.empty(cell, detours))  # type: ignore[misc]
            finally:
                self.stuck += [(cell, part) for part in prover.stuck[:2] if detours <= 1]
            if self.found or self.hopeless:
                return

    def _close(self, cell: Cell, proof: Callable[[], set[str] | None]) -> None:
        try:
            if (kinds := proof()) is not None:
                self.arguments |= kinds
                self.cells = [other for other in self.cells if other is not cell]
        except Inhabited as inhabited:
            self.hopeless = True
            self._keep(self.hunter.sample_part(inhabited.part, inhabited.start), cell)
            self.stuck.append((cell, inhabited.part))

    def _keep(self, point: Point | None, cell: Cell | None) -> bool:
        if point is not None and self.found is None:
            self.found = point, cell
        return self.found is not None

    def hunt(self, tries: int) -> None:
        for _ in range(tries):
            for cell in self.cells:
                if any(self._keep(self.hunter.sample(chart), cell) for chart in self.hunter.charts(cell)):
                    return
            for cell, part in self.stuck:
                if any(cell is other for other in self.cells) and self._keep(self.hunter.sample_part(part), cell):
                    return

    def draw(self, drawn: Iterator[Point]) -> None:
        self._keep(next(filter(self.hunter.confirm, drawn), None), None)

    def solve(self, seconds: float) -> None:
        """z3 on each cell as it stands, and then with all but a few of its variables fixed."""
        for cell in list(self.cells):
            if not self.hopeless:
                self._close(cell, lambda cell=cell: Prover(seconds).solved(cell))  # type: ignore[misc]
            for chart in self.hunter.charts(cell) if any(cell is other for other in self.cells) else ():
                for _ in range(3):
                    if self.found or self._keep(self._section(chart, seconds / 3), cell):
                        return

    def _section(self, chart: Cell, seconds: float) -> Point | None:
        used = sorted({i for condition in chart.conditions for factor in condition.powers for i in factor.variables})
        spare = len(used) - 2 - sum(signs == ZERO for signs in chart.facts.values())
        values = self.hunter.start(chart)
        fixed = {i: values[i] for i in self.hunter.rng.sample(used, max(spare, 0))}
        with suppress(BudgetExceeded), budget(seconds):
            for section in chart.rewritten(lambda factor: [(factor.poly.subs(fixed), 1)]):
                if (point := smt.point_of(section)) is not None:
                    return self.hunter.sample_part(chart, {**fixed, **point})
        return None

    def witness(self) -> dict[Symbol, Expr] | None:
        if self.found is None:
            return None
        point, cell = self.found
        with _slice(0.5):
            for candidate in [cell] if cell else self.cells:
                for point in self.hunter.simpler(candidate, self.found[0]):
                    self.found = point, candidate
        return {s: v if isinstance(v, Expr) else reals.to_sympy(v) for s, v in self.found[0].items()}
