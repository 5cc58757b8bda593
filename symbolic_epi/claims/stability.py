"""The predicates on eigenvalues. At one point they are counted exactly; a proof uses inequalities that say the same."""

from collections.abc import Callable
from itertools import combinations

import sympy
from sympy import Expr, S

from symbolic_epi.algebra.calculus import rewriter
from symbolic_epi.algebra.field import evident_signs
from symbolic_epi.algebra.inertia import Inertia, inertia
from symbolic_epi.algebra.logic import FALSE, Formula, Not, Opaque, Relation, all_of, any_of
from symbolic_epi.algebra.matrices import Rows, blocks, coefficient_of, flat, hurwitz_of, submatrix
from symbolic_epi.algebra.polynomials import NONNEGATIVE
from symbolic_epi.claims.setting import Setting
from symbolic_epi.derive import signs
from symbolic_epi.derive.abbreviations import abbreviations
from symbolic_epi.derive.next_generation import next_generation
from symbolic_epi.errors import NotApplicable

Bounds = tuple[Formula, Formula]  # a sufficient and a necessary condition


def stable(setting: Setting) -> Formula:
    rest, threshold = _apart(setting)
    own = _stable(setting, rest)
    if threshold is None:
        return _counted("stable()", setting, lambda count: count.stable, own, own)
    applies, r0 = threshold
    below = Relation(r0, "<", S.One)
    bounds = all_of(own, applies, below), all_of(own, any_of(Not(applies), below))
    return _counted("stable()", setting, lambda count: count.stable, *bounds)


def unstable(setting: Setting) -> Formula:
    rest, threshold = _apart(setting)
    sufficient, necessary = _unstable(setting, rest)
    if threshold is not None:
        applies, r0 = threshold
        above = Relation(r0, ">", S.One)
        sufficient, necessary = any_of(sufficient, all_of(applies, above)), any_of(necessary, Not(applies), above)
    return _counted("unstable()", setting, lambda count: count.positive > 0, sufficient, necessary)


def saddle(setting: Setting) -> Formula:
    rows = setting.reduced_jacobian
    decaying = _unstable(setting, [[-entry for entry in row] for row in rows]) if len(rows) > 1 else (FALSE, FALSE)
    return all_of(unstable(setting), _counted("saddle()", setting, lambda count: count.negative > 0, *decaying))


def _counted(label: str, setting: Setting, holds: Callable[[Inertia], bool], *bounds: Formula) -> Opaque:
    rows = setting.reduced_jacobian
    return Opaque(label, lambda at: holds(inertia(rows, at)), bounds[0], bounds[1], tuple(flat(rows)))


def _apart(setting: Setting) -> tuple[Rows, tuple[Formula, Expr] | None]:
    """The Jacobian without its infected part, R0, and the conditions under which R0 speaks for that part.

    If F >= 0 and V is a non-singular M-matrix, the spectral bound of F - V has the sign of R0 - 1.
    """
    rows, states = setting.reduced_jacobian, setting.reduced_states
    try:
        generation = next_generation(setting.model) if "R0" in setting.reading.used and setting.at_the_dfe else None
    except NotApplicable:
        generation = None
    if generation is None or not set(generation.infected) <= set(states):
        return rows, None
    others = [i for i, state in enumerate(states) if state not in generation.infected]
    if any(
        setting.jacobian[setting.model.states.index(x)][j] != 0
        for x in generation.infected
        for j in _uninfected(setting)
    ):
        return rows, None
    unfold = abbreviations(setting.model).unfold
    f, v = (
        [[setting.fixed(unfold(entry)) for entry in row] for row in m.tolist()] for m in (generation.f, -generation.v)
    )
    gains = [*flat(f), *(entry for i, row in enumerate(v) for j, entry in enumerate(row) if i != j)]
    applies = all_of(*(Relation(entry, ">=") for entry in gains if entry != 0), _stable(setting, v))
    return submatrix(rows, others), (applies, setting.fixed(setting.r0))


def _uninfected(setting: Setting) -> list[int]:
    return [j for j, state in enumerate(setting.model.states) if state not in next_generation(setting.model).infected]


def _is_metzler(setting: Setting, rows: Rows) -> bool:
    off = (entry for i, row in enumerate(rows) for j, entry in enumerate(row) if i != j and entry != 0)
    return len(rows) > 2 and all(signs.proved(setting.model, Relation(entry, ">="), seconds=0.2) for entry in off)


def _minor(rows: Rows, kept: tuple[int, ...] | range) -> Expr:
    """A principal minor of minus the matrix."""
    return coefficient_of(len(kept), submatrix(rows, kept))


def _stable(setting: Setting, matrix: Rows) -> Formula:
    positive: list[Expr] = []
    for block in blocks(matrix):
        rows, size = submatrix(matrix, block), len(block)
        if _is_metzler(setting, rows):
            positive += [_minor(rows, range(k + 1)) for k in range(size)]
        else:  # Lienard and Chipart
            positive += [coefficient_of(k, rows) for k in range(size, 0, -2)]
            positive += [hurwitz_of(k, rows) for k in range(size - 1, 0, -2)]
    return all_of(*(Relation(value, ">") for value in positive))


def _unstable(setting: Setting, matrix: Rows) -> Bounds:
    """With no eigenvalue to the right, no coefficient or Hurwitz determinant is negative; up to size 3, conversely."""
    sufficient, necessary = [], []
    for block in blocks(matrix):
        rows, size = submatrix(matrix, block), len(block)
        if size <= 4 and _is_metzler(setting, rows):
            values = [_minor(rows, kept) for k in range(size) for kept in combinations(range(size), k + 1)]
        else:
            values = [coefficient_of(k + 1, rows) for k in range(size)]
            values += [hurwitz_of(size - 1, rows)] if 2 < size <= 4 else []
        sufficient.append(any_of(*(Relation(value, "<") for value in values)))
        exact = size <= 3 or (size == 4 and _is_metzler(setting, rows))
        necessary.append(sufficient[-1] if exact else Not(_stable(setting, rows)))
    return any_of(*sufficient), any_of(*necessary)


def eigenvalue(setting: Setting, value: Expr) -> Formula:
    """The value is written as a + b*sqrt(d), with d of any sign, and so is each block's polynomial there."""
    radicand = _open_radicand(setting, value)
    a, b = _real_pair(value, radicand)
    options = []
    matrix = [list(map(setting.fixed, row)) for row in setting.jacobian]
    for block in blocks(matrix):
        u, v = S.One, S.Zero
        for k in range(len(block)):
            u, v = u * a + v * b * radicand + coefficient_of(k + 1, submatrix(matrix, block)), u * b + v * a
        options.append(all_of(Relation(u, "=="), Relation(v, "==")))
        if b != 0 and radicand != -1:
            options.append(all_of(Relation(radicand, ">="), Relation(u + v * sympy.sqrt(radicand), "==")))
    return any_of(*options)


def _open_radicand(setting: Setting, value: Expr) -> Expr:
    """The outermost one that may be negative."""
    found = []

    def look(node: Expr) -> Expr | None:
        root = node.is_Pow and node.exp.is_Rational and node.exp.q == 2
        if node is S.ImaginaryUnit or (root and not evident_signs(node.base, setting.reading.domains) <= NONNEGATIVE):
            found.append(node.base if root else S.NegativeOne)
            return node
        return None

    rewriter(look)(value)
    return S.NegativeOne if S.NegativeOne in found or not found else found[0]


def _real_pair(value: Expr, radicand: Expr) -> tuple[Expr, Expr]:
    """a and b in value = a + b*sqrt(radicand)."""
    if value is S.ImaginaryUnit:
        return S.Zero, S.One
    if value.is_Pow and value.base == radicand and value.exp.is_Rational and value.exp.q == 2:
        return S.Zero, radicand ** (value.exp - S.Half)
    if value.is_Add:
        first, second = zip(*(_real_pair(term, radicand) for term in value.args))
        return sympy.Add(*first), sympy.Add(*second)
    if value.is_Mul:
        pairs = [_real_pair(factor, radicand) for factor in value.args]
    elif value.is_Pow and value.exp.is_Integer and (base := _real_pair(value.base, radicand))[1] != 0:
        norm = base[0] ** 2 - base[1] ** 2 * radicand
        pairs = [base if value.exp > 0 else (base[0] / norm, -base[1] / norm)] * abs(int(value.exp))
    else:
        return value, S.Zero
    a, b = S.One, S.Zero
    for c, d in pairs:
        a, b = a * c + b * d * radicand, a * d + b * c
    return a, b
