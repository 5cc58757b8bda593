"""The predicates that speak of all positive solutions, put to the theorems of `dynamics`."""

from collections.abc import Mapping
from dataclasses import dataclass

from sympy import Expr, Symbol

from symbolic_epi.algebra.calculus import Undefined, substituter
from symbolic_epi.algebra.logic import FALSE, TRUE, Formula, Predicate, Relation, conjuncts, map_expressions
from symbolic_epi.declaration import Declaration
from symbolic_epi.dynamics.certificate import Attempt, Certificate
from symbolic_epi.dynamics.setting import Place, setting
from symbolic_epi.dynamics.steps import Goal
from symbolic_epi.dynamics.theorems import attempt
from symbolic_epi.notation.prose import Prose, prose

# What proves each predicate, and what proves its negation.
_GOALS: dict[str, tuple[Goal | None, Goal | None]] = {
    "bounded": ("bounded", None),
    "invariant": (None, None),
    "globally_stable": ("attracting", "unstable"),
    "persistent": ("persistent", "extinction"),
    "no_cycles": ("acyclic", "cycle"),
    "stable_cycle": ("cycle", "acyclic"),
}
GLOBAL = frozenset(_GOALS)


@dataclass(frozen=True)
class Question:
    model: Declaration
    predicate: Predicate
    at: Place


@dataclass(frozen=True)
class Evidence:
    truth: bool | None
    exact: bool
    reason: Prose
    state: Mapping[Symbol, Expr] | None = None
    certificate: Certificate | None = None


def establish(
    question: Question, given: Formula, values: Mapping[Symbol, Expr], seconds: float, negated: bool = False
) -> Attempt:
    """A proof for all parameters that meet the hypotheses."""
    goal = _GOALS[question.predicate.name][negated]
    try:
        if question.predicate.name == "invariant" and not negated:
            region = conjuncts(map_expressions(question.predicate.arguments[0], substituter(values)))
            relations = tuple(each for each in region if isinstance(each, Relation))
            goal = relations if relations == region else None
        if goal is None:
            return Attempt(None, prose("no theorem here has this conclusion"))
        return attempt(setting(question.model, question.at, given, values), goal, seconds)
    except Undefined as error:
        return Attempt(None, prose("an expression is undefined: {}", str(error)))


def examine(question: Question, values: Mapping[Symbol, Expr], seconds: float) -> Evidence:
    """At exact values of all parameters."""
    found = establish(question, TRUE, values, seconds)
    return Evidence(True if found.certificate else None, True, found.obstacle, None, found.certificate)


def counterexample(question: Question) -> Formula:
    """A condition whose solutions refute the predicate."""
    return FALSE
