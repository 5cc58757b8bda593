"""How many endemic equilibria there are, from global theorems, where Descartes' rule has nothing to offer."""

from collections.abc import Callable
from dataclasses import replace

from sympy import S

from symbolic_epi.algebra import logic
from symbolic_epi.algebra.budget import remaining
from symbolic_epi.algebra.decision.decide import find
from symbolic_epi.algebra.logic import FALSE, Formula, Predicate, Relation
from symbolic_epi.claims.counting import COUNT
from symbolic_epi.claims.global_predicates import Question, establish
from symbolic_epi.claims.judgement import Judgement
from symbolic_epi.claims.setting import Setting
from symbolic_epi.claims.statements import statement
from symbolic_epi.derive.conservation import conservation
from symbolic_epi.derive.disease_free import disease_free
from symbolic_epi.dynamics.certificate import Certificate
from symbolic_epi.dynamics.setting import Place

_NONE, _ONE = Relation(COUNT, "==", S.Zero), Relation(COUNT, "==", S.One)
_SOME = (Relation(COUNT, ">=", S.One), Relation(COUNT, ">", S.Zero))


def by_theorems(setting: Setting, given: Formula, judge: Callable[[Setting], Judgement]) -> Judgement | None:
    """A proof that there is none, at least one, or exactly one."""
    reading, model = setting.reading, setting.model
    says = logic.map_expressions(reading.says, reading.unfold)
    if says not in (_NONE, _ONE, *_SOME) or reading.at is not None or conservation(model).totals:
        return None
    if logic.implied(statement(setting, reading.says), False) != FALSE:
        return None
    methods: list[str] = []
    certificates: list[Certificate] = []

    def theorem(name: str, at: Place, method: str) -> bool:
        question = Question(model, Predicate(name), at)
        if found := establish(question, logic.implied(given), reading.values, remaining() / 2).certificate:
            methods.append(method)
            certificates.append(found)
        return found is not None

    if says == _NONE:
        point = disease_free(model).chosen.expr
        if not theorem("globally_stable", point, "the disease-free point attracts every positive solution"):
            return None
    elif not theorem("persistent", None, "an equilibrium exists, since the system is uniformly persistent"):
        return None
    if says == _ONE and not theorem("globally_stable", "endemic", "it is unique, since it attracts every solution"):
        at_most = replace(setting, reading=replace(reading, says=Relation(COUNT, "<=", S.One)), by_signs=False)
        if (unique := judge(at_most)).outcome != "proved":
            return None
        methods.append(f"it is unique, by {unique.method}")
    if find(given, reading.domains, remaining()).point is None:
        return None
    return Judgement(setting, "proved", "; ".join(methods), unfalsifiable=True, certificates=tuple(certificates))
