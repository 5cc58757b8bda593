"""Claims that must hold at every point that meets their hypotheses."""

from contextlib import suppress
from dataclasses import replace

from sympy import log

from symbolic_epi.algebra import logic
from symbolic_epi.algebra.budget import remaining, share_of_time
from symbolic_epi.algebra.calculus import Undefined, symbols_in
from symbolic_epi.algebra.decision.decide import Decision, decide, find
from symbolic_epi.algebra.exact import Exact
from symbolic_epi.algebra.logic import (
    FALSE,
    TRUE,
    Formula,
    Not,
    Opaque,
    Or,
    all_of,
    any_of,
    conjuncts,
)
from symbolic_epi.algebra.reals import Undetermined
from symbolic_epi.claims.count_theorems import by_theorems
from symbolic_epi.claims.global_predicates import counterexample, establish
from symbolic_epi.claims.judgement import Judgement, at_a_point
from symbolic_epi.claims.lyapunov import derivative_sign
from symbolic_epi.claims.quadratic_forms import negative_form
from symbolic_epi.claims.setting import Setting
from symbolic_epi.claims.statements import is_global, question, statement
from symbolic_epi.dynamics.certificate import Certificate
from symbolic_epi.errors import NotApplicable


def hypotheses(setting: Setting) -> Formula:
    """All of them: the model's, the point's and the claim's own."""
    equations = setting.at_equilibrium if setting.reading.at == "endemic" else TRUE
    return all_of(setting.hypotheses, equations, *(statement(setting, each) for each in setting.reading.given))


def universally(setting: Setting) -> Judgement:
    if "endemic_count" in setting.reading.used:
        with share_of_time(0.2):
            judgement = _universally(replace(setting, by_signs=False, evidence=[]))
            if judgement.outcome in ("proved", "refuted"):
                return judgement
        statement(setting, setting.reading.says)  # Descartes' rule comes first, and is remembered
        with suppress(NotApplicable), share_of_time(0.4):
            if (theorem := by_theorems(setting, hypotheses(setting), _universally)) is not None:
                return theorem
    return _universally(setting)


def _universally(setting: Setting) -> Judgement:
    reading = setting.reading
    given, says = hypotheses(setting), statement(setting, reading.says)
    if not symbols_in(*logic.expressions(all_of(given, says))):
        return _evaluated(setting, given, says)
    if (refuted := _by_counterexample(setting, given, says)) is not None:
        return refuted
    rest, methods, certificates, obstacles = _certified(setting, given)
    decision = decide(rest, given, reading.domains, remaining(), setting.model.values)
    judgement = _judged(setting, decision, given, says)
    if judgement.outcome == "proved":
        method = "; ".join(dict.fromkeys(methods if methods and rest == TRUE else [judgement.method, *methods]))
        return replace(judgement, method=method, certificates=tuple(certificates))
    if judgement.outcome == "supported" and obstacles:
        return replace(judgement, method=f"{judgement.method}. No theorem applied: {obstacles[0]}")
    return judgement


def _judged(setting: Setting, decision: Decision, given: Formula, says: Formula) -> Judgement:
    if decision.witness is not None:
        return _refuted(setting, decision.witness, given, says)
    if decision.truth:
        return Judgement(setting, "proved", decision.reason, unfalsifiable=True)
    if decision.samples:
        searched = f"no proof was found; it holds at each point sampled under the hypotheses ({decision.samples})"
        simulated = ", by simulation" * any(not each.exact for each in setting.evidence)
        return Judgement(setting, "supported", f"{searched}{simulated}, and a search for a counterexample found none")
    return Judgement(setting, "undecided", decision.reason, None, decision.vacuous, decision.unfalsifiable)


def _refuted(setting: Setting, witness: dict, given: Formula, says: Formula) -> Judgement:
    setting.evidence.clear()
    Exact(witness).truth(all_of(given, says))
    return at_a_point(setting, False, witness, "a counterexample, confirmed in exact arithmetic")


def _evaluated(setting: Setting, given: Formula, says: Formula) -> Judgement:
    at = Exact({})
    if (met := at.truth(given)) is False:
        return unmet(setting)
    return at_a_point(setting, at.truth(says) if met else None, {}, "exact arithmetic at the given values")


def unmet(setting: Setting) -> Judgement:
    return Judgement(setting, "undecided", "the given values do not meet the hypotheses", None, True, True)


def _by_counterexample(setting: Setting, given: Formula, says: Formula) -> Judgement | None:
    """A global predicate often fails for an algebraic reason, such as a second equilibrium, in a region hard to hit."""
    for predicate in filter(is_global, conjuncts(setting.reading.says)):
        failure = logic.map_expressions(counterexample(question(setting, predicate)), setting.fixed)
        if failure == FALSE:
            continue
        wanted = all_of(given, failure, Opaque("", sufficient=TRUE, reads=tuple(logic.expressions(says))))
        point = find(wanted, setting.reading.domains, 0.2 * remaining(), setting.model.values).point
        if point is not None and Exact(point).truth(says) is False:
            return _refuted(setting, point, given, says)
    return None


def _by_form(setting: Setting, part: Formula, given: Formula) -> str | None:
    """The sign of a Lyapunov function's derivative, by the arguments that papers use for it."""
    with suppress(Undefined, Undetermined), share_of_time(0.5):
        if (method := negative_form(setting, part, logic.implied(given))) is not None:
            return method
    reading = setting.reading
    if reading.at is None and "rate" in reading.used and any(isinstance(node, log) for node in reading.nodes):
        words = derivative_sign(
            setting.model, statement(setting, part), logic.implied(given), reading.values, 0.25 * remaining()
        )
        return None if words is None else str(words)
    return None


def _certified(setting: Setting, given: Formula) -> tuple[Formula, list[str], list[Certificate], list[str]]:
    """The statement without the parts that a theorem proves; how; the certificates; what stood in others' way."""
    rest, methods, certificates, obstacles = list[Formula](), list[str](), list[Certificate](), list[str]()
    parts = conjuncts(setting.reading.says)
    for index, part in enumerate(parts):
        if (argument := _by_form(setting, part, given)) is not None:
            methods.append(argument)
            continue
        seconds = 0.6 * remaining() / sum(any(map(is_global, logic.atoms(p))) or p is part for p in parts[index:])
        options = part.parts if isinstance(part, Or) else (part,)
        certificate = None
        for option in options:
            negated = isinstance(option, Not)
            if certificate is None and is_global(predicate := option.part if isinstance(option, Not) else option):
                others = any_of(*(statement(setting, other) for other in options if other is not option))
                known = logic.implied(all_of(given, Not(others)) if others != FALSE else given)
                attempt = establish(question(setting, predicate), known, setting.reading.values, seconds, negated)
                certificate = attempt.certificate
                obstacles += [str(attempt.obstacle)] * (certificate is None)
        if certificate is None:
            rest.append(statement(setting, part))
        else:
            methods.append(certificate.method)
            certificates.append(certificate)
    return all_of(*rest), methods, certificates, obstacles
