"""The claim language at one point, by an independent route: sympy's `diff` and mpmath at 80 digits.

Only the parser and the declaration are shared with the toolkit. The disease-free point, the new infections and the
curve on which the endemic equilibria lie are worked out separately, and come from the model's file in expected/.
A statement evaluates to True, False or None (undefined here, or beyond what one point can show).
"""

import operator
from decimal import Decimal
from functools import cache, cached_property
from itertools import pairwise

import mpmath
import numpy
import sympy
from sympy.core.function import AppliedUndef

from symbolic_epi.formats.grammar import And, Not, Or, Relation, Rounded, parse_expression, parse_formula

mp = mpmath.mp.clone()
mp.dps = 80
TINY = mp.mpf("1e-45")
STEP = mp.mpf("1e-25")  # of central differences, whose error is then below TINY
COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
FUNCTIONS = {sympy.exp: mp.exp, sympy.log: mp.log, sympy.Abs: abs, sympy.Min: min, sympy.Max: max}
FUNCTIONS[sympy.Heaviside] = lambda value, at_zero: (mp.sign(value) + 1) / 2
X, RATE = sympy.Symbol("x"), sympy.Function("rate")


def sign(value, scale=1):
    return 0 if abs(value) <= TINY * scale else 1 if value > 0 else -1


def every(truths):
    truths = list(truths)
    return False if False in truths else None if None in truths else True


def negated(truth):
    return None if truth is None else not truth


def some(truths):
    return negated(every(map(negated, truths)))


class Oracle:
    def __init__(self, declaration, worked):
        self.model, self.states = declaration, declaration.states
        self.rhs = {state: self.unfold(rate) for state, rate in declaration.equations.items()}
        self.worked = {name: self._table(entries) for name, entries in worked.items()}
        self.infected = [state for state in self.states if state in self.worked.get("new_infections", {})]
        self.derivative = cache(lambda expr, *by: sympy.diff(self.unfold(expr), *by))

    def _table(self, entries):
        return {sympy.Symbol(name): parse_expression(text) for name, text in entries.items()}

    def unfold(self, expr):
        while expr.free_symbols & self.model.definitions.keys():
            expr = expr.xreplace(self.model.definitions)
        return expr

    def rate(self, expr):
        """The derivative along the flow. `expr` may hold `endemic(S)` and other rates."""
        expr = self.unfold(expr).replace(RATE, self.rate)
        expr = expr.replace(sympy.Function("endemic"), lambda state: sympy.Symbol(f"{state}_star"))
        return sympy.Add(*(self.derivative(expr, state) * rate for state, rate in self.rhs.items()))

    @cached_property
    def closing(self):
        """A polynomial in x whose roots include the endemic equilibria, if the equations are rational."""
        curve = self.worked["endemic"]
        residual = curve[sympy.Symbol("zero")]
        while residual.free_symbols & (curve.keys() | self.model.definitions.keys()):
            residual = self.unfold(residual.xreplace(curve))
        if residual.is_rational_function(X):
            return sympy.Poly(sympy.together(residual).as_numer_denom()[0], X).all_coeffs()
        return None

    def placed(self, numbers, coordinates, claim=None):
        """The point with these parameters whose states are `coordinates`, which may use each other."""
        numbers = {name: value for name, value in numbers.items() if name not in coordinates}
        point = Point(self, numbers, claim, coordinates)
        return Point(self, numbers | {state: point.value(state) for state in self.states}, claim)

    def point(self, numbers, claim):
        if claim.at in (None, "endemic"):
            return Point(self, numbers, claim)
        return self.placed(numbers, self.worked["dfe"] if claim.at == "dfe" else self.model.points[claim.at], claim)

    def endemic(self, numbers, claim=None):
        """Every equilibrium with all states positive."""
        found = []
        for root in self._roots(numbers):
            try:
                point = self.placed(numbers | {X: root}, self.worked["endemic"], claim)
                fits = all(value > TINY**0.5 for value in point.state) and point.equilibrium()
            except ZeroDivisionError:
                continue
            if fits and all(abs(root - other.numbers[X]) > 1e-20 * abs(root) for other in found):
                found.append(point)
        return found

    def _roots(self, numbers):
        if self.closing is None:
            curve, grid = self.worked["endemic"], [mp.mpf(10 ** (k / 8)) for k in range(-80, 81)]

            def residual(x):
                return Point(self, numbers | {X: x}, None, curve).value(sympy.Symbol("zero"))

            crossings = [(a, b) for (a, u), (b, v) in pairwise(zip(grid, map(residual, grid))) if u * v <= 0]
            return [mp.findroot(residual, pair, solver="anderson", verify=False) for pair in crossings]
        coefficients = [Point(self, numbers).value(each) for each in self.closing]
        while coefficients and not coefficients[0]:
            del coefficients[0]
        rough = numpy.roots([float(each / coefficients[0]) for each in coefficients])
        starts = [mp.mpc(root) * mp.mpc(1, 1e-12 * k) + 1e-30 * k for k, root in enumerate(rough, 1)]
        roots = mp.polyroots(coefficients, maxsteps=2000, extraprec=400, roots_init=starts) if starts else []
        return [root.real for root in roots if abs(root.imag) <= 1e-25 * abs(root)]

    def judge(self, claim, numbers):
        """Whether these numbers meet the claim's hypotheses, and whether what it says then holds."""
        given = [*self.model.assume, *map(formula, claim.given)]
        if claim.values is not None and claim.at == "endemic":
            return Point(self, numbers).admissible(given), some(
                point.holds(formula(claim.says)) for point in self.endemic(numbers, claim)
            )
        point = self.point(numbers, claim)
        if not (point.admissible([]) and point.in_place() and (meets := point.admissible(given))):
            return False, None
        return meets, point.holds(formula(claim.says))


@cache
def formula(text):
    return parse_formula(text, claim=True)


class Point:
    """Numbers for the parameters and states. Each quantity and predicate is the method of that name."""

    def __init__(self, oracle, numbers, claim=None, coordinates=None):
        self.oracle, self.numbers, self.claim, self.states = oracle, numbers, claim, oracle.states
        self.named = {**oracle.model.definitions, **(coordinates or {})}
        self.known = {name: value for name, value in numbers.items() if name not in self.named}

    def value(self, expr):
        if expr not in self.known:
            self.known[expr] = self._value(expr)
        return self.known[expr]

    def _value(self, expr):
        if expr.is_Rational:
            return mp.mpf(expr.p) / expr.q
        if expr.is_Symbol:
            return self.r0() if expr.name == "R0" else self.value(self.named[expr])
        if isinstance(expr, AppliedUndef):
            return getattr(self, expr.name)(*expr.args)
        if not expr.args:
            return {sympy.E: +mp.e, sympy.I: mp.j}[expr]
        parts = [self.value(part) for part in expr.args]
        if expr.is_Add:
            total = mp.fsum(parts)
            return total if abs(total) > TINY**1.5 * max(map(abs, parts)) else mp.zero
        return mp.fprod(parts) if expr.is_Mul else parts[0] ** parts[1] if expr.is_Pow else FUNCTIONS[expr.func](*parts)

    def holds(self, statement):
        if isinstance(statement, And | Or):
            return (every if isinstance(statement, And) else some)(map(self.holds, statement.parts))
        if isinstance(statement, Not):
            return negated(self.holds(statement.part))
        try:
            if isinstance(statement, Relation):
                return self._compare(self.value(statement.lhs), statement.op, self.value(statement.rhs))
            if isinstance(statement, Rounded):
                return self._rounds(self.value(statement.expr), Decimal(statement.digits))
            return getattr(self, statement.name)(*statement.arguments)
        except ZeroDivisionError:
            return None

    def _compare(self, left, op, right):
        if mp.im(left) or mp.im(right):
            return None
        scale = max(abs(left), abs(right)) if left and right else 1
        return COMPARE[op](sign(mp.re(left - right), scale), 0)

    def _rounds(self, value, printed):
        units = value / mp.mpf(10) ** printed.as_tuple().exponent
        units, digits = units * (1 + TINY), int(printed.scaleb(-printed.as_tuple().exponent))
        return digits in (int(units), int(units + mp.sign(units) / 2))

    def admissible(self, given):
        model = self.oracle.model
        least = {name: {"nonnegative": 0, "real": -1}.get(model.domains.get(name), 1) for name in model.parameters}
        overridden = {*map(str, self.claim.values)} if self.claim and self.claim.values else set()
        signs = (mp.sign(self.numbers[name]) >= low for name, low in least.items() if name.name not in overridden)
        return every([*signs, *map(self.holds, given)])

    def in_place(self):
        """Whether the states, and those at `endemic(...)`, are what `at` and `parameter` ask for."""
        if any(mp.im(value) for value in self.state):
            return False
        if self.claim.at not in (None, "endemic"):
            return min(map(sign, self.state)) >= 0 and (not self.claim.parameter or self.eigenvalue(sympy.S.Zero))
        star = self.star if sympy.Symbol(f"{self.states[0]}_star") in self.numbers else None
        resting = [point for point in (star, self.claim.at and self) if point]
        return min(self.state) > 0 and all(min(point.state) > 0 and point.equilibrium() for point in resting)

    @property
    def state(self):
        return [self.value(state) for state in self.states]

    @cached_property
    def star(self):
        return Point(self.oracle, self.numbers | {state: self.endemic(state) for state in self.states})

    def endemic(self, state):
        return self.numbers[state if self.claim.at == "endemic" else sympy.Symbol(f"{state}_star")]

    def partial(self, state, *by):
        return self.value(self.oracle.derivative(self.oracle.rhs[state], *by))

    jacobian = partial

    def rate(self, expr):
        return self.value(self.oracle.rate(expr))

    def _along(self, expr, vector, order):
        if order == 0:
            return self.value(expr)
        slopes = ((self.oracle.derivative(expr, state), entry) for state, entry in zip(self.states, vector) if entry)
        return mp.fsum(entry * self._along(slope, vector, order - 1) for slope, entry in slopes if slope != 0)

    def d2(self, state, vector):
        return self._along(self.oracle.rhs[state], [*map(self.value, vector)], 2)

    def d3(self, state, vector):
        return self._along(self.oracle.rhs[state], [*map(self.value, vector)], 3)

    @cached_property
    def matrix(self):
        return mp.matrix([[self.partial(row, column) for column in self.states] for row in self.states])

    @cached_property
    def spectrum(self):
        return mp.eig(self.matrix, right=False)

    @cached_property
    def coefficients(self):
        """Of the characteristic polynomial, by Faddeev and LeVerrier."""
        size, found = len(self.states), [mp.one]
        power = mp.zeros(size)
        for k in range(1, size + 1):
            power = self.matrix * (power + found[-1] * mp.eye(size))
            found.append(-mp.fsum(power[i, i] for i in range(size)) / k)
        return found

    def charpoly(self, k):
        return self.coefficients[int(k)] if 0 <= k <= len(self.states) else 0

    def trace(self):
        return -self.charpoly(1)

    def det(self):
        return mp.det(self.matrix)

    def hurwitz(self, k):
        return mp.det(mp.matrix([[self.charpoly(2 * j - i + 1) for j in range(k)] for i in range(k)]))

    @cached_property
    def generation(self):
        """F, V and F/V at the disease-free point."""
        oracle, new = self.oracle, self.oracle.worked["new_infections"]
        free = oracle.placed(self.numbers, oracle.worked["dfe"])
        f = mp.matrix([[free.value(oracle.derivative(new[i], j)) for j in oracle.infected] for i in oracle.infected])
        v = f - mp.matrix([[free.partial(i, j) for j in oracle.infected] for i in oracle.infected])
        return f, v, f * v**-1

    def _generation(self, which, *states):
        return self.generation[which][tuple(map(self.oracle.infected.index, states))]

    def ngm_f(self, *states):
        return self._generation(0, *states)

    def ngm_v(self, *states):
        return self._generation(1, *states)

    def ngm(self, *states):
        return self._generation(2, *states)

    def r0(self):
        matrix = self.generation[2]
        return matrix[0, 0] if matrix.rows == 1 else max(map(abs, mp.eig(matrix, right=False)))

    def endemic_count(self):
        return mp.mpf(len(self.oracle.endemic(self.numbers)))

    @property
    def parameter(self):
        return sympy.Symbol(self.claim.parameter)

    def critical(self):
        return self.numbers[self.parameter]

    @cached_property
    def null(self):
        """The right and the left null vector, by the singular value decomposition."""
        u, _, v = mp.svd_r(self.matrix)
        last = len(self.states) - 1
        vectors = [dict(zip(self.states, entries)) for entries in (v[last, :], u[:, last])]
        usable = [state for state in self.oracle.infected if all(sign(each[state]) for each in vectors)]
        scale = sympy.Symbol(self.claim.scale) if self.claim.scale else usable[-1] if usable else self.states[-1]
        return [{state: entry / mp.chop(each[scale], TINY) for state, entry in each.items()} for each in vectors]

    def right(self, state):
        return mp.chop(self.null[0][state], TINY)

    def left(self, state):
        return mp.chop(self.null[1][state], TINY)

    def _projected(self, entry):
        return mp.chop(mp.fsum(self.left(state) * entry(state) for state in self.states), TINY)

    def ccs_a(self):
        return self._projected(lambda state: self._along(self.oracle.rhs[state], self.null[0].values(), 2))

    def cubic(self):
        return self._projected(lambda state: self._along(self.oracle.rhs[state], self.null[0].values(), 3))

    def _moved(self, step):
        """The same equilibrium after a step in the parameter; an endemic one is followed by its tangent."""
        numbers = self.numbers | {self.parameter: self.critical() + step}
        if self.claim.at == "endemic":
            tangent = mp.lu_solve(self.matrix, [self.partial(state, self.parameter) for state in self.states])
            numbers |= {state: self.value(state) - step * slope for state, slope in zip(self.states, tangent)}
        return self.oracle.point(numbers, self.claim)

    def ccs_b(self):
        change = (self._moved(STEP).matrix - self._moved(-STEP).matrix) / (2 * STEP)
        return self._projected(dict(zip(self.states, change * mp.matrix([*self.null[0].values()]))).get)

    def equilibrium(self):
        terms = [[*map(self.value, sympy.Add.make_args(rate))] for rate in self.oracle.rhs.values()]
        return all(abs(mp.fsum(each)) <= 1e-30 * max(map(abs, each)) for each in terms)

    def eigenvalue(self, expr):
        shifted = self.matrix - self.value(expr) * mp.eye(len(self.states))
        return min(mp.svd(shifted, compute_uv=False)) <= TINY * (1 + mp.mnorm(self.matrix))

    @cached_property
    def signs(self):
        # A repeated eigenvalue is found to half the digits only.
        return [sign(value.real, 1e10) for value in self.spectrum]

    def stable(self):
        return max(self.signs) < 0

    def unstable(self):
        return 1 in self.signs

    def saddle(self):
        return 1 in self.signs and -1 in self.signs

    def _simple_zero(self):
        return sum(abs(value) < 1e-30 for value in self.spectrum) == 1

    def _pushed(self):
        return bool(self._projected(lambda state: self.partial(state, self.parameter)))

    def _crossing(self):
        return self._simple_zero() and not self._pushed() and bool(self.ccs_b())

    def saddle_node(self):
        return self._simple_zero() and self._pushed() and bool(self.ccs_a())

    def transcritical(self):
        return self._crossing() and bool(self.ccs_a())

    def pitchfork(self):
        return self._crossing() and not self.ccs_a()

    def forward(self):
        turn = self.ccs_a() * self._projected(self.right)
        return turn < 0 if turn else None

    def backward(self):
        return negated(self.forward())

    def hopf(self):
        on_axis = [value for value, real in zip(self.spectrum, self.signs) if not real]
        if len(on_axis) != 2 or abs(on_axis[0].imag) < 1e-30:
            return False
        moved = [min(self._moved(h).spectrum, key=lambda z: abs(z - on_axis[0])) for h in (STEP, -STEP)]
        return abs(moved[0].real - moved[1].real) > 1e-20 * STEP

    def globally_stable(self):
        """Refuted by instability or by another positive equilibrium."""
        others = self.endemic_count() > (min(self.state) > 0) if "endemic" in self.oracle.worked else False
        rival = min(self.state) > 0 and self.persistent() is False
        return False if self.unstable() or others or rival or not self.equilibrium() else None

    def persistent(self):
        """Refuted by a stable disease-free point."""
        return False if self.oracle.placed(self.numbers, self.oracle.worked["dfe"]).stable() else None

    def invariant(self, region):
        """Refuted at a state of the region's boundary where the flow points outwards."""
        walls = getattr(region, "parts", [region])
        closure = [Relation(wall.lhs, wall.op[0] + "=", wall.rhs) for wall in walls]
        leaving = (Relation(RATE(wall.rhs - wall.lhs), "!=" if wall.op == "==" else wall.op[0]) for wall in walls)
        exits = (And((Relation(wall.lhs, "==", wall.rhs), leaves)) for wall, leaves in zip(walls, leaving))
        return False if self.holds(And((*closure, Or(tuple(exits))))) else None

    def bounded(self):
        return None

    no_cycles = stable_cycle = bounded
