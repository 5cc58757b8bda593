"""What a reader needs beside a refutation: the witness, the part that fails, its two sides, the right formula."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Context
from typing import Any

from flint import fmpq
from sympy import Expr, S, Symbol
from sympy.core.function import AppliedUndef

from symbolic_epi.algebra import logic, reals
from symbolic_epi.algebra.budget import share_of_time
from symbolic_epi.algebra.calculus import Undefined, rewriter, subexpressions, substitute, symbols_in
from symbolic_epi.algebra.exact import Exact
from symbolic_epi.algebra.inertia import inertia
from symbolic_epi.algebra.logic import And, Formula, Predicate, Relation, Rounded, all_of, conjuncts
from symbolic_epi.algebra.nodes import Deferred
from symbolic_epi.algebra.reals import Undetermined
from symbolic_epi.algebra.witnesses import written
from symbolic_epi.claims.counting import COPIES, COUNT, endemic_equilibria
from symbolic_epi.claims.judgement import Judgement
from symbolic_epi.claims.quantities import meaning
from symbolic_epi.claims.setting import Setting
from symbolic_epi.claims.statements import is_global, statement, value
from symbolic_epi.claims.verdict import Verdict
from symbolic_epi.declaration import R0
from symbolic_epi.derive import forms
from symbolic_epi.derive.abbreviations import abbreviations
from symbolic_epi.derive.critical_values import zeros
from symbolic_epi.derive.endemic import endemic
from symbolic_epi.derive.quantity import Quantity, quantity
from symbolic_epi.dynamics.setting import copies
from symbolic_epi.errors import NotApplicable
from symbolic_epi.notation.prose import Prose, paragraph, prose

_NO_VALUE = (KeyError, Undefined, Undetermined)
_LONGEST = 3000


def refutation(judgement: Judgement) -> Verdict:
    witness = {symbol.name: number for symbol, number in written(full_point(judgement)).items()}
    return replace(judgement.verdict(), witness=witness)


def full_point(judgement: Judgement) -> dict[Symbol, Any]:
    """The witness with every parameter, and the states where they are free. What no hypothesis reads is arbitrary."""
    setting, model, found = judgement.setting, judgement.setting.model, judgement.point or {}
    reading = setting.reading
    counting = {name for label in COPIES for name in copies(model, label).values()}
    own = [*model.parameters, *(s for s in found if s not in model.equations and s not in counting)]
    own += sorted(symbols_in(*reading.nodes) & {*model.symbols.values(), *reading.domains} - {*model.states}, key=str)
    own = [s for s in own if s in found or s.name != "R0" or s in model.parameters]
    stateless = not any(state in found for state in model.states)
    states = [x for x in model.states if x in found or (reading.at is None and not stateless)]
    known = {**model.values, **found}
    return {symbol: known.get(symbol, S.One) for symbol in (*own, *states)}


def explained(judgement: Judgement, verdict: Verdict) -> Verdict:
    setting = judgement.setting
    at = Exact({**full_point(judgement), **(judgement.point or {})})
    if setting.reading.at == "endemic" and not any(state in at.point for state in setting.model.states):
        r0 = at.number(setting.fixed(setting.r0))
        return replace(verdict, diagnosis=prose("There R0 is {}.", _apart(r0, fmpq(1))[0]))
    failing = _failing(setting, setting.reading.says, at)
    verdict = replace(verdict, failing=failing)
    with suppress(*_NO_VALUE):
        if isinstance(failing, Relation | Rounded):
            verdict = replace(verdict, sides=_sides(setting, failing, at))
            if (subject := derived_side(setting, failing)) is not None:
                verdict = replace(verdict, subject=subject, derived=_derived(setting, subject, at))
            elif (equation := _endemic_equation(setting, failing)) is not None:
                verdict = replace(verdict, subject=S.Zero, derived=equation)
        else:
            verdict = replace(verdict, diagnosis=paragraph(_facts(setting, failing, at), _numbers(setting, at)))
    return verdict


def _failing(setting: Setting, printed: Formula, at: Exact) -> Formula:
    if isinstance(printed, And):
        for part in sorted(printed.parts, key=lambda part: any(map(is_global, logic.atoms(part)))):
            if at.truth(statement(setting, part)) is False:
                return _failing(setting, part, at)
    return printed


def _sides(setting: Setting, atom: Relation | Rounded, at: Exact) -> tuple[str, ...]:
    def number(side: Expr) -> Any:
        side = setting.reading.unfold(side)
        if COUNT in subexpressions(side):
            side = substitute(side, {COUNT: S(len(endemic_equilibria(setting, at).endemic))})
        return 0 if at.sign(value(setting, side)) == 0 else at.number(value(setting, side))

    if isinstance(atom, Rounded):
        return decimal(number(atom.expr), max(6, len(atom.digits) + 1)), atom.digits
    return _apart(number(atom.lhs), number(atom.rhs))


def _apart(left: Any, right: Any) -> tuple[str, str]:
    """Both to enough digits to tell them apart."""
    digits = next((k for k in range(5, 60) if decimal(left, k) != decimal(right, k)), 5) + 1
    return decimal(left, digits), decimal(right, digits)


def decimal(number: Any, digits: int) -> str:
    near = reals.bounds(number, 4 * digits + 20)[0]
    written = Context(prec=digits).divide(int(near.p), int(near.q)).normalize(Context(prec=digits))
    return format(written, "f" if -5 < written.adjusted() < 10 else "g")


def derived_side(setting: Setting, atom: Relation | Rounded) -> Expr | None:
    """The side that the model determines; the other is what was printed."""

    def merit(side: Expr) -> int:
        unfolded = setting.reading.unfold(side)
        if isinstance(unfolded, AppliedUndef):
            return 4 if side.is_Symbol or side == unfolded or not side.args else 3
        if side == setting.reading.parameter or (setting.reading.at and side in setting.model.equations):
            return 2
        return any(
            isinstance(node, AppliedUndef) and type(node).__name__ != "endemic" for node in subexpressions(unfolded)
        )

    best = max(logic.expressions(atom), key=merit)
    if merit(best) == 1 and isinstance(atom, Relation) and 0 in (atom.lhs, atom.rhs):
        return None  # an equation for the states, which has no side to derive
    return best if merit(best) and COUNT not in subexpressions(setting.reading.unfold(best)) else None


def _derived(setting: Setting, subject: Expr, at: Exact) -> Quantity | None:
    """Valued at the witness of a numeric claim, else at the model's values."""
    reading, model = setting.reading, setting.model
    formula: Expr | None = _written_out(meaning(setting, subject))
    known = written(at.point) if reading.numeric else dict(model.values)
    if reading.at == "endemic" and subject in model.equations:
        formula = _endemic_value(setting, subject)
    elif setting.block is not None and reading.at != "endemic" and reading.parameter in symbols_in(formula):
        critical = _critical_value(setting, at)
        known = {s: v for s, v in known.items() if reading.numeric or s != reading.parameter}
        if critical is not None:
            known[reading.parameter] = critical
        if formula == reading.parameter:
            formula = critical
        elif critical is not None:
            formula = min(
                map(forms.tidy, (substitute(formula, {reading.parameter: critical}), formula)), key=forms.size
            )
    valued = model.changed(values=known, claims=())
    if formula is None or forms.size(formula) > _LONGEST:
        number = reals.to_sympy(at.number(value(setting, subject)))
        return quantity(valued, number, at_values=True) if reading.numeric else None
    return quantity(valued, forms.tidy(formula, frozenset(s for s, d in reading.domains.items() if d == "real")))


def _critical_value(setting: Setting, at: Exact) -> Expr | None:
    """The formula for the value that the witness has."""
    parameter = setting.reading.parameter
    found = zeros(setting.model, setting.singular, parameter, setting.point)
    formulas = map(abbreviations(setting.model).unfold, found.values) if found.method == "formula" else ()
    return next((formula for formula in formulas if at.truth(Relation(formula, "==", parameter))), None)


def _endemic_value(setting: Setting, state: Symbol) -> Expr | None:
    """In closed form where there is one; else, unless the claim is numeric, in the variable of the endemic equation."""
    with suppress(NotApplicable), share_of_time(0.7):
        found = endemic(setting.model)
        if found.closed_form is not None and state in found.closed_form:
            return found.closed_form[state].expr
        if not setting.reading.numeric and found.meaning is None and state != found.variable and state in found.state:
            return abbreviations(setting.model).unfold(found.state[state])
    return None


def _endemic_equation(setting: Setting, printed: Formula) -> Quantity | None:
    """The right equation, where a printed one is in the same state."""
    if setting.reading.at != "endemic" or not isinstance(printed, Relation) or printed.op != "==":
        return None
    states = symbols_in(*map(setting.reading.unfold, logic.expressions(printed))) & {*setting.model.states}
    with suppress(NotApplicable), share_of_time(0.7):
        if len(states) == 1 and (found := endemic(setting.model)).equation and {found.variable} == states:
            return quantity(setting.model, abbreviations(setting.model).unfold(found.equation.lhs - found.equation.rhs))
    return None


def _written_out(expr: Expr) -> Expr:
    """With deferred determinants as sums of products."""

    def computed(node: Expr) -> Any:
        if not isinstance(node, Deferred):
            return None
        result = node.compute([int(a) if a.is_Integer else out(a) for a in node.args])
        return result if isinstance(result, list) else S(result)

    out = rewriter(computed)
    return out(expr)


def _facts(setting: Setting, failing: Formula, at: Exact) -> Prose:
    """Why a local predicate has the truth value that it has."""
    found = [fact for atom in logic.atoms(failing) if isinstance(atom, Predicate) for fact in _about(setting, atom, at)]
    return paragraph(*dict.fromkeys(found))


def _numbers(setting: Setting, at: Exact) -> Prose:
    """A printed threshold quantity in the hypotheses, beside the true R0."""
    reading, said = setting.reading, []
    for given in conjuncts(all_of(*reading.given)):
        if isinstance(given, Relation) and given.rhs == 1 and given.lhs not in (R0, *setting.model.parameters):
            name = given.lhs if forms.size(given.lhs) < 25 else "the quantity in the hypothesis"
            said.append(prose("{} is {}", name, _sides(setting, given, at)[0]))
    if said and reading.at is not None:
        with suppress(NotApplicable):
            said.append(prose("{} is {}", R0, _apart(at.number(setting.fixed(setting.r0)), fmpq(1))[0]))
    return prose("At this point, {}.", said) if said else Prose()


def _about(setting: Setting, predicate: Predicate, at: Exact) -> Iterator[Prose]:
    if predicate.name == "equilibrium":
        for state, rate in setting.model.rhs.items():
            if at.sign(rate := setting.fixed(setting.here(rate))):
                yield prose("There the equation of {} is {}, not 0.", state, decimal(at.number(rate), 6))
                return
    elif predicate.name in ("transcritical", "pitchfork", "saddle_node", "forward", "backward") and setting.block:
        a = setting.fixed(setting.centre.a)
        yield prose("There the quadratic coefficient ccs_a() is {}.", decimal(at.number(a), 6) if at.sign(a) else "0")
    elif not is_global(predicate):
        count = inertia(setting.reduced_jacobian, at)
        words = "There the eigenvalues with negative, zero and positive real part number {}, {} and {}."
        yield prose(words, *count)
