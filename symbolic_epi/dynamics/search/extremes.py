"""The largest and least values of a monotone expression on a box of states."""

from collections.abc import Mapping

from sympy import Add, Expr, Mul, S, Symbol

from symbolic_epi.algebra.calculus import Undefined, derivative, substitute
from symbolic_epi.dynamics.scope import Scope
from symbolic_epi.dynamics.shapes import at_zero, cancelled, linear, reads


def box(scope: Scope, op: str) -> dict[Expr, Expr]:
    """Upper ("<=") or lower (">=") bounds on the states and on sums of them. A later fact is a sharper one."""
    found: dict[Expr, Expr] = {}
    for fact in scope.facts:
        if fact.op == op and not reads(fact.rhs, scope.states) and (weights := linear(fact.lhs, scope.states)):
            shares = {x: fact.rhs / weight for x, weight in weights.items()} if op == "<=" else {}
            found = shares | found | {fact.lhs: fact.rhs}
    return found


def extreme(scope: Scope, expr: Expr, side: int, among: list[Symbol] | None = None) -> Expr | None:
    """A bound from above (side 1) or below on a non-negative product, over these states; None if none is seen."""
    upper, lower = box(scope, "<="), box(scope, ">=")
    states = list(scope.states) if among is None else among
    if side > 0:
        expr = Mul(*(_floored(factor, lower) for factor in Mul.make_args(expr)))
    inside = Scope(scope.system, positive=frozenset(scope.states), thorough=False)
    try:
        for state in reads(expr, states):
            slope = side * derivative(expr, state)
            if inside.sign(slope, ">="):
                expr = substitute(expr, {state: upper[state]}) if state in upper else _at_infinity(expr, state)
            elif inside.sign(slope, "<="):
                expr = substitute(expr, {state: lower.get(state, S.Zero)})
        if humps := reads(expr, states):
            return _by_factors(scope, expr, humps[0], states) if side > 0 else S.Zero
    except Undefined:
        return None if side > 0 else S.Zero
    return expr


def _floored(factor: Expr, lower: Mapping[Expr, Expr]) -> Expr:
    return (
        lower[factor.base] ** factor.exp
        if factor.is_Pow and factor.exp.is_negative and factor.base in lower
        else factor
    )


def _at_infinity(expr: Expr, state: Symbol) -> Expr:
    return at_zero(cancelled(substitute(expr, {state: 1 / state})), [state])


def _by_factors(scope: Scope, expr: Expr, state: Symbol, states: list[Symbol]) -> Expr | None:
    """For a hump: x exp(-a x) is below 1/a, and otherwise each factor is bounded by itself."""
    factors = Mul.make_args(expr)
    for factor in factors:
        base, exponent = factor.as_base_exp()
        if base is S.Exp1 and state in factors and not reads(decay := cancelled(-exponent / state), scope.states):
            return extreme(scope, Mul(*(f for f in factors if f not in (factor, state))) / decay, 1, states)
        if exponent == -1 and state in factors:
            # x/(a + b x + c x^2) is at most 1/b, or else 1/(2 sqrt(a c)).
            terms = {degree: base.coeff(state, degree) for degree in range(3)}
            if Add(*(c * state**degree for degree, c in terms.items())) == base and terms[0] * terms[2] != 0:
                peak = 1 / terms[1] if terms[1] != 0 else 1 / (2 * (terms[0] * terms[2]) ** S.Half)
                return extreme(scope, Mul(peak, *(f for f in factors if f not in (factor, state))), 1, states)
    bounds = [extreme(scope, factor, 1, states) for factor in factors] if len(factors) > 1 else [None]
    return None if None in bounds else Mul(*bounds)
