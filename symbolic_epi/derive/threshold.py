"""What happens where a parameter takes a boundary equilibrium through a zero eigenvalue: for disease, R0 = 1."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from sympy import Add, Expr, S, Symbol

from symbolic_epi.algebra.calculus import Undefined, substituter, symbols_in
from symbolic_epi.algebra.inertia import inertia
from symbolic_epi.algebra.logic import FALSE, TRUE, Formula, Relation, all_of, expressions
from symbolic_epi.algebra.matrices import blocks, submatrix
from symbolic_epi.algebra.reals import Undetermined
from symbolic_epi.declaration import Declaration, Point
from symbolic_epi.derive import forms, signs
from symbolic_epi.derive.abbreviations import abbreviations
from symbolic_epi.derive.centre import Centre, critical_blocks
from symbolic_epi.derive.critical_values import zeros
from symbolic_epi.derive.disease_free import disease_free
from symbolic_epi.derive.linearisation import linearised
from symbolic_epi.derive.next_generation import next_generation
from symbolic_epi.derive.quantity import Quantity, quantity
from symbolic_epi.errors import NotApplicable
from symbolic_epi.notation.latex import latex
from symbolic_epi.notation.prose import Prose, prose
from symbolic_epi.notation.text import text

_LONG = 24


@dataclass(frozen=True)
class Case:
    """One critical value. Every quantity has the parameter set to it; where the zero is not simple, most are None."""

    states: tuple[Symbol, ...]  # the block of the Jacobian that is singular
    critical: Quantity
    leading: bool | None = None  # whether stability changes here: no other eigenvalue has a positive real part
    right: Mapping[Symbol, Quantity] = field(default_factory=dict)
    left: Mapping[Symbol, Quantity] = field(default_factory=dict)
    a: Quantity | None = None
    b: Quantity | None = None
    transversality: Quantity | None = None
    cubic: Quantity | None = None
    true_cubic: Quantity | None = None  # only where a = 0, since it decides nothing elsewhere
    kind: str | None = None  # "transcritical", "pitchfork", "saddle-node" or "degenerate"
    direction: str | None = None  # "forward", "backward" or "degenerate"
    backward: Formula | None = None  # the condition for a backward bifurcation, in abbreviations
    notes: tuple[Prose, ...] = ()

    def to_json(self) -> dict[str, Any]:
        named = ("critical", "a", "b", "transversality", "cubic", "true_cubic")
        vectors = {"right": self.right, "left": self.left}
        return {
            **{name: each.to_json() if (each := getattr(self, name)) else _NOTHING for name in named},
            **{side: {x.name: entry.to_json() for x, entry in vector.items()} for side, vector in vectors.items()},
            "kind": self.kind,
            "direction": self.direction,
            "backward": None if self.backward is None else text(self.backward),
        }


_NOTHING = {"expr": None, "latex": None, "value": None}


def _of_first_case(name: str, absent: Any = None) -> Any:
    return property(lambda self: getattr(self.cases[0], name) if self.cases else absent)


@dataclass(frozen=True)
class Threshold:
    """The attributes of the first case are at hand here too. They are None, or empty, if there is no case."""

    parameter: Symbol
    cases: tuple[Case, ...]  # those where stability changes come first, and of these the nearest to the given value
    notes: tuple[Prose, ...]

    critical = _of_first_case("critical")
    right = _of_first_case("right", {})
    left = _of_first_case("left", {})
    a = _of_first_case("a")
    b = _of_first_case("b")
    transversality = _of_first_case("transversality")
    cubic = _of_first_case("cubic")
    true_cubic = _of_first_case("true_cubic")
    kind = _of_first_case("kind")
    direction = _of_first_case("direction")
    backward = _of_first_case("backward")

    def to_json(self) -> dict[str, Any]:
        absent = dict.fromkeys(("critical", "a", "b"), _NOTHING) | {"right": {}, "left": {}, "direction": None}
        first, *others = [case.to_json() for case in self.cases] or [absent]
        return {"parameter": self.parameter.name, **first, "others": others, "notes": list(map(str, self.notes))}

    def _repr_latex_(self) -> str:
        rows = []
        for case in self.cases:
            shown = ((latex(self.parameter), case.critical), ("a", case.a), ("b", case.b))
            rows += [f"$${name} = {each._repr_latex_()[2:]}" for name, each in shown if each]
            rows += [rf"$$\text{{{' '.join(filter(None, (case.kind, case.direction)))}}}$$"]
        return "\n".join([*rows, *(note.latex for note in self.notes)])


def threshold(
    model: Declaration, parameter: Symbol | None = None, point: Point | None = None, scale: Symbol | None = None
) -> Threshold:
    """At an equilibrium given in parameters. By default at the disease-free one, and there only where R0 is 1."""
    key = (threshold, parameter, point and tuple(point.items()), scale)
    if key not in model.derived:
        chosen = default_parameter(model) if parameter is None else parameter
        said = [prose("No parameter was named, so {} is varied.", chosen)] if parameter is None else []
        model.derived[key] = _Analysis(model, chosen, point, scale).result(said)
    return model.derived[key]


def default_parameter(model: Declaration) -> Symbol:
    """A transmission rate: a factor of new infections that occurs in neither V nor the disease-free point."""
    generation, names = next_generation(model), abbreviations(model)
    elsewhere = names.reads(*generation.v, *disease_free(model).chosen.short.values())
    factors = [forms.powers(term) for entry in generation.f for term in Add.make_args(entry) if entry != 0]

    def merit(p: Symbol) -> tuple[int, ...]:
        rising = sum(1 for own in factors if own.get(p, 0) > 0)
        return model.values.get(p) != 0, rising > 0, p not in elsewhere, p.name.startswith(("beta", "β")), rising

    leader = max(generation.components.values(), key=lambda number: number.value or 0, default=generation.r0)
    read = names.reads(leader.short)
    if not (options := [p for p in model.parameters if p in read]):
        raise model.error("R0 depends on no parameter, so there is none to vary", NotApplicable)
    ranked = sorted(options, key=merit, reverse=True)
    return next((p for p in ranked[:8] if _spans_threshold(model, p)), ranked[0])


def _spans_threshold(model: Declaration, parameter: Symbol) -> bool:
    """Whether R0 is below 1 when the parameter is small, and above when it is large."""
    r0, value = next_generation(model).r0.short, model.values.get(parameter, S.One)
    ends = (("<", value / 10**6), (">", value * 10**6))
    return all(signs.truth(model, Relation(r0, op, S.One), {parameter: end}) for op, end in ends)


class _Analysis:
    def __init__(self, model: Declaration, parameter: Symbol, point: Point | None, scale: Symbol | None) -> None:
        self.model, self.parameter, self.scale, self.names = model, parameter, scale, abbreviations(model)
        self.generation = next_generation(model) if point is None else None
        self.point = disease_free(model).chosen.short if point is None else point
        self.subject = (
            prose("{}", Relation(self.generation.symbol, "==", S.One))
            if self.generation
            else prose("a zero eigenvalue")
        )
        self.notes: list[Prose] = []

    def result(self, said: list[Prose]) -> Threshold:
        cases = sorted(self.cases(), key=self.order)
        if not cases and not self.notes:
            self.notes.append(prose("No admissible value of {} gives {}.", self.parameter, self.subject))
        first = cases[0].notes if cases else ()
        return Threshold(self.parameter, tuple(cases), tuple(dict.fromkeys((*said, *self.notes, *first))))

    def order(self, case: Case) -> tuple[bool, float]:
        here, there = self.names.value(self.parameter), case.critical.value
        return case.leading is False, abs(there - here) if here is not None and there is not None else 0.0

    def cases(self) -> Iterator[Case]:
        for states in critical_blocks(self.model, self.point):
            if self.generation and not any(set(states) & set(cycle) for cycle in self.generation.components):
                continue
            centre = Centre(self.model, self.point, states, self.parameter, self.scale)
            if self.parameter not in self.names.reads(centre.gap):
                continue
            found = zeros(self.model, centre.gap, self.parameter, self.point)
            self.notes += [prose(_METHODS[found.method], self.parameter)] if found.method in _METHODS else []
            for value in found.values:
                setting = _Setting(self.model, self.parameter, value, found.method)
                if self.admissible(setting):
                    yield self.case(states, centre, setting)

    def admissible(self, setting: "_Setting") -> bool:
        """False if the value is not positive or the point does not exist there. Breaking `assume` is only noted."""
        model, value = self.model, setting.value
        if model.domains.get(self.parameter) != "real" and signs.evident(model, value, "<"):
            return False
        if not setting.has_values:
            return True
        positive = [] if model.domains.get(self.parameter) == "real" else [Relation(self.parameter, ">=")]
        exists = [Relation(coordinate, ">=") for coordinate in self.point.values() if coordinate != 0]
        if not setting.truth(all_of(Relation(self.parameter, "==", self.parameter), *positive, *exists)):
            if (number := self.names.value(value)) is not None:
                why = "is negative" if number < 0 and positive else "lies where the equilibrium does not exist"
                words = "The equation for {} is solved by {}, which at the given values is {} and {}."
                self.notes.append(
                    prose(words, self.subject, Relation(self.parameter, "==", value), f"{number:.6g}", why)
                )
            return False
        return True

    def case(self, states: tuple[Symbol, ...], centre: Centre, setting: "_Setting") -> Case:
        leading, dominant = self.leading(states, setting)
        notes = [prose("The critical value breaks the assumption {}.", a) for a in setting.broken_assumptions()]
        if leading is False:
            notes.append(
                prose("Another eigenvalue has a positive real part here, so the point is unstable on both sides.")
            )
        try:
            a = setting.quantity(centre.a)
        except NotApplicable:
            if self.scale is not None and self.scale not in states:
                raise
            notes.append(
                prose("The zero eigenvalue is not simple, as in a continuum of equilibria: no branch is predicted.")
            )
            return Case(
                states, setting.critical, leading, kind="degenerate", direction="degenerate", notes=tuple(notes)
            )
        b, push, cubic = map(setting.quantity, (centre.b, centre.transversality, centre.cubic))
        bend, crossing, pushing = map(setting.sign, (a, b, push))
        true_cubic = setting.quantity(centre.true_cubic) if bend == 0 else None
        kind = _kind(bend, crossing, pushing, true_cubic and setting.sign(true_cubic))
        invades = dominant and pushing == 0 and all(self.point[state] == 0 for state in states)
        right, left = ({x: setting.quantity(e) for x, e in vector.items()} for vector in (centre.right, centre.left))
        direction = _direction(bend, crossing) if invades else None
        backward = self.backward(a) if invades else None
        if forms.size(a.short) > _LONG:
            # A paper then writes a in the entries of the null vectors.
            w, v = (
                {x: self.named(e, f"{letter}_{x}") for x, e in side.items()}
                for letter, side in (("w", right), ("v", left))
            )
            a, cubic = (setting.quantity(centre.projected(v, *[w] * order)) for order in (2, 3))
            backward = (
                signs.comparison(self.model, a.short, ">")
                if isinstance(backward, Relation) and forms.size(backward.lhs - backward.rhs) > 3 * _LONG
                else backward
            )
        return Case(
            states,
            setting.critical,
            leading,
            right,
            left,
            a,
            b,
            push,
            cubic,
            true_cubic,
            kind,
            direction,
            backward,
            tuple(notes),
        )

    def named(self, entry: Quantity, label: str) -> Expr:
        return self.names.name(entry.short, label) if forms.size(entry.short) > 3 else entry.short

    def leading(self, states: tuple[Symbol, ...], setting: "_Setting") -> tuple[bool | None, bool]:
        """Whether no eigenvalue of the whole Jacobian lies to the right of the zero, and whether none of its block."""
        if not setting.has_values:
            return None, True
        system = linearised(self.model, self.point)
        verdicts = {}
        for block in blocks(system.rows):
            rows, own = submatrix(system.rows, block), system.states[block[0]] in states
            # A Metzler block has its zero in the lead if it is stable without one of its states.
            verdicts[own] = verdicts.get(own, True) and setting.never_grows(
                [row[1:] for row in rows[1:]] if own else rows
            )
        return all(verdicts.values()), verdicts[True]

    def backward(self, a: Quantity) -> Formula:
        """With w >= 0, the infected branch lies where the point is stable exactly if a > 0, whatever the sign of b."""
        if a.short == 0 or signs.evident(self.model, a.short, "<"):
            return FALSE
        condition = signs.comparison(self.model, a.short, ">")
        if signs.proved(self.model, Relation(a.short, "<=")):
            return FALSE
        return TRUE if signs.proved(self.model, condition) else condition


_METHODS = {
    "exact": "The critical value of {} has no formula here. It is an exact root at the given values.",
    "search": "The critical value of {} has no formula here. It was sought between 1e-12 and 1e12 at the given values.",
    "none": "The critical value of {} has no formula here. With a value for every parameter it is found as a number.",
}


def _kind(a: int | None, b: int | None, transversality: int | None, cubic: int | None) -> str | None:
    """By Sotomayor's theorem, from signs. None stands for one that depends on values that are not given."""
    if transversality != 0:
        return None if None in (a, transversality) else "saddle-node" if a else "degenerate"
    if b == 0 or (a == 0 and cubic == 0):
        return "degenerate"
    return None if b is None or (cubic if a == 0 else a) is None else "transcritical" if a else "pitchfork"


def _direction(a: int | None, b: int | None) -> str | None:
    return "degenerate" if 0 in (a, b) else None if a is None else "backward" if a > 0 else "forward"


class _Setting:
    """The parameter at a critical value, which has a name such as beta_c."""

    def __init__(self, model: Declaration, parameter: Symbol, value: Expr, method: str) -> None:
        self.model, self.parameter, self.names, self.method = model, parameter, abbreviations(model), method
        label = f"{parameter.name}_c"
        if method == "formula":
            self.critical = quantity(model, forms.unsigned(self.names.simplest(value)))
            self.value = self.critical.short
            self.name = self.names.name(self.value, label, positive=model.domains.get(parameter) != "real")
        else:
            self.critical = quantity(model, value, at_values=True)
            self.value = self.name = self.names.number(value, label)
        self.has_values = self.names.reads(self.value, *model.rhs.values()) - self.names.definitions.keys() <= {
            *model.values,
            *model.states,
            *self.names.implicit,
            parameter,
        }
        self._exact = self.names.at({parameter: self.value})
        self._moved: dict[Expr, Expr] = {parameter: self.name}

    def quantity(self, short: Expr) -> Quantity:
        """In the critical value's name or with its formula put in, whichever is shorter."""
        names = self.names
        moving = names.depending_on(self.parameter, short)
        for name, definition in moving.items():
            if name not in self._moved:
                moved = substituter(self._moved)(definition)
                inline = forms.size(moved) <= 5 and len(moving) <= 12
                self._moved[name] = moved if inline else names.name(moved, f"{name}_c", name not in names.domains)
        try:
            options = [names.tidy(substituter(self._moved)(short))]
            if self.method == "formula" and len(moving) <= 12 and self.parameter in names.reads(short):
                put_in = substituter({self.parameter: self.value})(names.exposing(self.parameter, short))
                options.insert(0, names.tidy(put_in))
        except Undefined as error:
            raise self.model.error(f"the point degenerates at the critical value: {error}", NotApplicable) from None
        best = names.simplest(min(options, key=forms.cost))
        return quantity(self.model, S.Zero if signs.identically_zero(self.model, best) else best)

    def sign(self, value: Quantity) -> int | None:
        """At the model's values if there are any, else for all values."""
        if value.short == 0 or self.has_values:
            if self.method == "search" and value.value is not None and abs(value.value) < 1e-20:
                return 0 if value.short == 0 else None
            return self.names.sign(value.short)
        return next((k for k, op in ((1, ">"), (-1, "<")) if not signs.unproved(self.model, [value.short], op)), None)

    def truth(self, formula: Formula) -> bool | None:
        return self._exact.truth(formula)

    def broken_assumptions(self) -> list[Formula]:
        if not self.has_values:
            return []
        given = (a for a in self.model.assumptions if self.parameter in symbols_in(*expressions(a)))
        return [a for a in given if signs.truth(self.model, a, {self.parameter: self.value}) is False]

    def never_grows(self, rows: list[list[Expr]]) -> bool:
        try:
            return not rows or not inertia(rows, self._exact).positive
        except (Undefined, Undetermined):
            return True
