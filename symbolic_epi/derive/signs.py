"""Signs of short expressions under a model's assumptions, cheaply: by their form first, then by a quick proof."""

from collections.abc import Iterable, Mapping
from random import Random

from flint import fmpq
from sympy import Add, Expr, Mul, S, Symbol, log

from symbolic_epi.algebra.budget import budget, poll
from symbolic_epi.algebra.calculus import Undefined, symbols_in
from symbolic_epi.algebra.field import evident_signs, is_zero
from symbolic_epi.algebra.logic import MIRRORED, SIGNS, TRUE, Formula, Relation, all_of, expressions, map_expressions
from symbolic_epi.algebra.polynomials import NONNEGATIVE
from symbolic_epi.algebra.reals import Undetermined
from symbolic_epi.declaration import Declaration
from symbolic_epi.derive import forms
from symbolic_epi.derive.abbreviations import abbreviations
from symbolic_epi.errors import BudgetExceeded

_MAX_PROVED = 400  # the size past which no proof is tried


def evident(model: Declaration, short: Expr, op: str) -> bool:
    """Whether the form alone shows `short op 0`. A parameter that may be zero counts as positive."""
    domains = {name: domain for name, domain in abbreviations(model).domains.items() if domain == "real"}
    return evident_signs(short, domains) <= SIGNS[op]


def comparison(model: Declaration, short: Expr, op: str) -> Relation:
    """`short op 0` without the factors whose sign is evident, and with positive terms on each side."""
    kept = []
    for factor in Mul.make_args(short if short.is_Add and forms.size(short) > 200 else forms.gathered(short)):
        base, exponent = factor.as_base_exp()
        if evident(model, factor, "<"):
            op = MIRRORED[op]
        elif not evident(model, factor, ">"):
            kept.append(base if exponent.is_Integer and exponent % 2 and (exponent > 0 or "=" not in op) else factor)
    rest = Mul(*kept)
    if isinstance(rest, log):
        return comparison(model, rest.args[0] - 1, op)
    return forms.inequality(abbreviations(model).definitions.get(rest, rest), op)


def proved(model: Declaration, relation: Relation, given: Formula = TRUE, seconds: float = 1.0) -> bool:
    """Whether a relation in short forms follows from `assume` and `given`, with the states non-negative."""
    names = abbreviations(model)
    domains = names.domains | dict.fromkeys(model.states, "nonnegative")
    if evident_signs(relation.lhs - relation.rhs, domains) <= SIGNS[relation.op]:
        return True
    difference = names.unfold(relation.lhs - relation.rhs)
    if forms.size(difference) > _MAX_PROVED:
        return False
    hypotheses = all_of(*model.assumptions, map_expressions(given, names.unfold))
    if not symbols_in(*expressions(hypotheses)) & symbols_in(difference) and _fails_at_random(model, relation):
        return False
    from symbolic_epi.algebra.decide import prove

    return prove(Relation(difference, relation.op), hypotheses, domains, seconds, quick=True) is not None


def _fails_at_random(model: Declaration, relation: Relation) -> bool:
    names, difference = abbreviations(model), relation.lhs - relation.rhs
    free = names.reads(difference) - names.definitions.keys()
    return any(names.at(generic(free, seed)).truth(relation) is False for seed in range(8))


def unproved(model: Declaration, shorts: Iterable[Expr], op: str, given: Formula = TRUE) -> list[Relation]:
    """Those of the relations `short op 0` that are not seen to hold."""
    relations = dict.fromkeys(comparison(model, short, op) for short in shorts if not evident(model, short, op))
    return [relation for relation in relations if not proved(model, relation, given)]


def generic(symbols: Iterable[Symbol], seed: int = 0) -> dict[Symbol, fmpq]:
    """Positive values that stand in no special relation to each other. They depend on the names alone."""
    draws = {symbol: Random(f"{symbol.name} {seed}") for symbol in symbols}
    return {s: fmpq(draw.randint(1000, 99999), 10 ** draw.randint(4, 5 + (seed > 0))) for s, draw in draws.items()}


def identically_zero(model: Declaration, short: Expr) -> bool:
    """True only if it is zero for all parameters. One evaluation settles most cases, with nothing multiplied out."""
    if short.is_Atom and short not in abbreviations(model).definitions:
        return short == 0
    names = abbreviations(model)
    if evident(model, short, "!="):
        return False
    try:
        free = names.reads(short) - names.definitions.keys() - names.implicit.keys()
        at = names.at(generic(free))
        for name in names.used_by(short):  # in order, so that a long chain does not recurse
            at.compute(lambda value, name=name: value(name))  # type: ignore[misc]
        if at.sign(short):
            return False
    except (Undefined, Undetermined):
        pass
    try:
        with budget(10):
            return is_zero(names.unfold(short), names.domains)
    except (BudgetExceeded, Undefined):
        poll()
        return False


def truth(model: Declaration, formula: Formula, values: Mapping[Symbol, Expr] | None = None) -> bool | None:
    """At the model's values, with these overrides. None if a value is missing or a side is undefined."""
    names = abbreviations(model)
    try:
        return (names.at(values) if values else names.exact(*expressions(formula))).truth(formula)
    except (KeyError, Undefined, Undetermined):
        return None


def compartmental(model: Declaration, rows: list[list[Expr]]) -> bool:
    """Whether the matrix only moves mass and loses it: no entry off the diagonal is negative, no column sum positive.

    No eigenvalue then has a positive real part, and the only one on the imaginary axis can be zero.
    """
    names = abbreviations(model)
    off = [entry for i, row in enumerate(rows) for j, entry in enumerate(row) if i != j and entry is not S.Zero]
    if unproved(model, off, ">="):
        return False
    sums = (forms.tidy(names.unfold(Add(*column))) for column in zip(*rows))
    return all(
        evident_signs(-total, names.domains) <= NONNEGATIVE or proved(model, Relation(total, "<=")) for total in sums
    )
