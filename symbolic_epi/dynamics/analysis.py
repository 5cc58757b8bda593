"""The global theorems that can be found for a model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from sympy import S

from symbolic_epi.algebra.budget import budget, remaining
from symbolic_epi.algebra.calculus import Undefined, substitute
from symbolic_epi.algebra.logic import TRUE, Formula, Relation, all_of
from symbolic_epi.declaration import Declaration
from symbolic_epi.derive.conservation import conservation, counters
from symbolic_epi.derive.disease_free import disease_free
from symbolic_epi.derive.next_generation import next_generation
from symbolic_epi.dynamics.certificate import Attempt, Certificate
from symbolic_epi.dynamics.setting import Place, Setting, setting
from symbolic_epi.dynamics.theorems import attempt, attempt_with_condition
from symbolic_epi.errors import BudgetExceeded, ModelError
from symbolic_epi.notation.prose import Prose, prose

SECONDS = 4.0


@dataclass(frozen=True)
class Finding:
    """A theorem on one topic. `obstacle` says why there is none, or none as strong as was tried first."""

    topic: str
    title: str
    certificate: Certificate | None
    obstacle: Prose

    def to_json(self) -> dict[str, Any]:
        found = self.certificate and self.certificate.to_json()
        return {"topic": self.topic, "certificate": found, "obstacle": str(self.obstacle) or None}

    def __str__(self) -> str:
        return f"{self.title}. {self.certificate.statement if self.certificate else f'Not proved: {self.obstacle}.'}"


@dataclass(frozen=True)
class GlobalDynamics:
    """The findings in order, or one by its topic: `dynamics["endemic"]`."""

    findings: tuple[Finding, ...]
    notes: tuple[Prose, ...]

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __getitem__(self, topic: str) -> Finding:
        return {finding.topic: finding for finding in self}[topic]

    def to_json(self) -> dict[str, Any]:
        return {"findings": [finding.to_json() for finding in self], "notes": list(map(str, self.notes))}

    def __str__(self) -> str:
        return "\n".join(map(str, (*self.notes, *self.findings)))

    def _repr_markdown_(self) -> str:
        said = (
            (f.title, f.certificate.statement if f.certificate else prose("Not proved: {}.", f.obstacle)) for f in self
        )
        return "\n\n".join([*(note.latex for note in self.notes), *(f"**{title}.** {p.latex}" for title, p in said)])


def global_dynamics(model: Declaration, seconds: float = SECONDS) -> GlobalDynamics:
    """For all parameters, with so many seconds for each search."""
    aside = counters(model)
    notes = (prose("No equation reads {}, which these theorems leave out.", aside),) if aside else ()
    return GlobalDynamics(tuple(finding(model, topic, seconds) for topic in _TOPICS), notes)


def finding(model: Declaration, topic: str, seconds: float = SECONDS) -> Finding:
    """A theorem that was found is remembered. A search that failed is, unless it is given longer."""
    known, spent = model.derived.get((finding, topic), (None, 0.0))
    seconds = min(seconds, remaining())
    if known is None or (known.certificate is None and seconds > 1.5 * spent):
        title, search = _TOPICS[topic]
        try:
            with budget(seconds):
                found = search(model)
        except (ModelError, BudgetExceeded, Undefined) as error:
            found = Attempt(None, prose("{}", str(error).removeprefix(f"{model.source or model.name}: ").rstrip(".")))
        known = Finding(topic, title, found.certificate, found.obstacle)
        model.derived[finding, topic] = known, seconds
    return known


def _setting(model: Declaration, at: Place = None, given: Formula = TRUE) -> Setting:
    return setting(model, at, given, aside=counters(model))


def _r0(model: Declaration, op: str) -> Formula:
    return Relation(next_generation(model).r0.expr, op, S.One)


def _disease_free(model: Declaration) -> Attempt:
    """Under R0 <= 1 if that is enough, else under R0 < 1, else under a stronger condition."""
    point = disease_free(model).chosen
    closed = attempt(_setting(model, point.expr, _r0(model, "<=")), "attracting", remaining() / 2)
    if closed.certificate is not None:
        return closed
    return attempt_with_condition(_setting(model, point.expr, _r0(model, "<")), "attracting", remaining())


def _endemic(model: Declaration) -> Attempt:
    chosen = disease_free(model).chosen.expr if (totals := conservation(model).totals) else {}
    levels = all_of(*(Relation(total.expr, "==", substitute(total.expr, chosen)) for total in totals))
    plain = attempt(_setting(model, "endemic", levels), "attracting", remaining() / 2)
    if plain.certificate is not None:
        return plain
    return attempt(_setting(model, "endemic", all_of(levels, _r0(model, ">"))), "attracting", remaining())


def _persistence(model: Declaration) -> Attempt:
    return attempt_with_condition(_setting(model, given=_r0(model, ">")), "persistent", remaining())


_TOPICS: dict[str, tuple[str, Callable[[Declaration], Attempt]]] = {
    "positivity": ("Positivity", lambda model: attempt(_setting(model), "positive", remaining())),
    "boundedness": ("Boundedness", lambda model: attempt(_setting(model), "bounded", remaining())),
    "disease_free": ("Global stability of the disease-free point", _disease_free),
    "persistence": ("Persistence", _persistence),
    "endemic": ("Global stability of the endemic point", _endemic),
    "cycles": ("Periodic orbits", lambda model: attempt(_setting(model), "acyclic", remaining())),
}
