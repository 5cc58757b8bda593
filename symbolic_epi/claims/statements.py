"""A printed statement as a formula that the decision layer can work on."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeGuard

from sympy import Expr

from symbolic_epi.algebra import logic, reals
from symbolic_epi.algebra.budget import remaining
from symbolic_epi.algebra.calculus import subexpressions, substitute, symbols_in
from symbolic_epi.algebra.exact import Exact
from symbolic_epi.algebra.logic import And, Formula, Not, Opaque, Or, Predicate
from symbolic_epi.claims import bifurcations, stability
from symbolic_epi.claims.counting import COUNT, counted
from symbolic_epi.claims.global_predicates import GLOBAL, Question, examine
from symbolic_epi.claims.quantities import meaning, meaning_anywhere
from symbolic_epi.claims.setting import OF_THE_DFE, Setting
from symbolic_epi.derive.disease_free import disease_free
from symbolic_epi.dynamics.setting import Place
from symbolic_epi.errors import NotApplicable
from symbolic_epi.notation.text import text

_LOCAL: dict[str, Callable[[Setting], Formula]] = {
    "equilibrium": bifurcations.equilibrium,
    "stable": stability.stable,
    "unstable": stability.unstable,
    "saddle": stability.saddle,
    "transcritical": bifurcations.transcritical,
    "pitchfork": bifurcations.pitchfork,
    "saddle_node": bifurcations.saddle_node,
    "hopf": bifurcations.hopf,
    "forward": partial(bifurcations.direction, side="<"),
    "backward": partial(bifurcations.direction, side=">"),
}


def statement(setting: Setting, printed: Formula) -> Formula:
    return logic.map_atoms(printed, partial(_atom, setting))


def value(setting: Setting, printed: Expr) -> Expr:
    return setting.fixed(meaning(setting, printed))


def is_global(atom: Any) -> TypeGuard[Predicate]:
    return isinstance(atom, Predicate) and atom.name in GLOBAL


@cache
def _atom(setting: Setting, atom: Any) -> Formula:
    if is_global(atom):
        return _global(setting, atom)
    if isinstance(atom, Predicate):
        if atom.name == "eigenvalue":
            return stability.eigenvalue(setting, value(setting, atom.arguments[0]))
        return _LOCAL[atom.name](setting)
    unfolded = logic.map_expressions(atom, setting.reading.unfold)
    if COUNT in subexpressions(*logic.expressions(unfolded)):
        return counted(setting, partial(_holds_for_count, setting, unfolded))
    return logic.map_expressions(atom, partial(value, setting))


def _holds_for_count(setting: Setting, relation: Formula, count: Expr) -> bool:
    numbers = logic.map_expressions(relation, lambda side: value(setting, substitute(side, {COUNT: count})))
    if symbols_in(*logic.expressions(numbers)):
        raise NotApplicable("endemic_count() can only be compared with a number")
    return bool(Exact({}).truth(numbers))


def question(setting: Setting, predicate: Predicate) -> Question:
    at = setting.reading.at
    regions = (logic.map_expressions(each, partial(meaning_anywhere, setting)) for each in predicate.arguments)
    place: Place = None if at is None else "endemic" if at == "endemic" else setting.point
    return Question(setting.model, Predicate(predicate.name, tuple(regions)), place)


def _global(setting: Setting, predicate: Predicate) -> Opaque:
    asked, model = question(setting, predicate), setting.model
    needed = {*model.parameters, *symbols_in(*logic.expressions(asked.predicate))} - set(model.states)
    needed |= symbols_in(*setting.point.values()) if setting.reading.at else set()
    if setting.reading.used & OF_THE_DFE or setting.reading.at == "endemic":  # the size of a conserved population
        with suppress(NotApplicable):
            needed |= symbols_in(*map(setting.fixed, disease_free(model).chosen.expr.values()))
    # That a simulation found nothing may speak for a claim, but never against it or for its hypotheses.
    helpful = set() if _signs(And(setting.reading.given), predicate) else _signs(setting.reading.says, predicate)
    free = tuple(sorted(needed - setting.reading.values.keys(), key=str))

    @cache
    def examined(numbers: tuple[Expr, ...]) -> Any:
        share = 0.25 if set(free) - set(model.states) else 0.8
        return examine(asked, {**setting.reading.values, **dict(zip(free, numbers))}, min(share * remaining(), 20))

    def test(at: Exact) -> bool | None:
        known = (at.point.get(name) for name in free)  # a counter has no value at an equilibrium
        evidence = examined(tuple(v if isinstance(v, Expr) else reals.to_sympy(0 if v is None else v) for v in known))
        if not (evidence.exact or evidence.state is not None or helpful == {evidence.truth}):
            evidence = replace(evidence, truth=None)
        setting.evidence.append(evidence)
        return evidence.truth

    return Opaque(text(predicate), test, reads=free)


def _signs(formula: Formula, predicate: Predicate) -> set[bool]:
    """True if the predicate occurs in it plainly, False if it occurs denied."""
    if isinstance(formula, Not):
        return {not sign for sign in _signs(formula.part, predicate)}
    if isinstance(formula, And | Or):
        return {sign for part in formula.parts for sign in _signs(part, predicate)}
    return {True} if formula == predicate else set()
