"""Names for recurring sub-expressions (k_1, S_0), which keep formulas short and their cost linear."""

import re
from collections.abc import Iterable, Mapping
from itertools import chain, count
from typing import Any

from sympy import Add, Expr, S, Symbol

from symbolic_epi.algebra.calculus import Undefined, along, substitute, symbols_in, unfolder
from symbolic_epi.algebra.exact import Exact
from symbolic_epi.algebra.field import evident_signs
from symbolic_epi.algebra.polynomials import NONNEGATIVE, POSITIVE
from symbolic_epi.algebra.reals import Undetermined
from symbolic_epi.declaration import Declaration, once
from symbolic_epi.derive import forms
from symbolic_epi.notation.latex import symbol as printed

_SPARE_STEMS = ("k", "q", "h", "g", "m", "kappa")


class Abbreviations:
    """One model's names. Each is defined by parameters and earlier names, and prints unlike any other name."""

    def __init__(self, model: Declaration) -> None:
        self.definitions: dict[Symbol, Expr] = {}
        self.implicit: dict[Symbol, Expr] = {}  # names with no formula, and their numbers at the model's values
        self.domains = dict(model.domains)
        self._own = tuple(model.symbols)
        self._taken = {printed(name) for name in self._own}
        self._names: dict[Expr, Symbol] = {}
        self._reads: dict[Symbol, set[Symbol]] = {}
        self._counters: dict[str, Iterable[str]] = {}
        self._point: dict[Symbol, Any] = dict(model.values)
        self._exact = Exact(self._point)
        self._evaluated: set[Symbol] = set()
        self._unfold = unfolder(self.definitions)

    def fresh(self, wanted: str) -> Symbol:
        """A symbol that nothing else is called."""
        variants = chain((wanted, f"{wanted}_bar", f"{wanted}_hat"), (f"{wanted}_{i}" for i in count(2)))
        return self._first_free(variants)

    def _first_free(self, candidates: Iterable[str]) -> Symbol:
        name = next(name for name in candidates if printed(name) not in self._taken)
        self._taken.add(printed(name))
        return Symbol(name)

    def define(self, name: Symbol, short: Expr) -> Symbol:
        """Give a fresh symbol its meaning."""
        self.definitions[name] = self._point[name] = short
        self._reads[name] = symbols_in(short)
        if (signs := evident_signs(short, self.domains)) != POSITIVE:
            self.domains[name] = "nonnegative" if signs <= NONNEGATIVE else "real"
        return name

    def name(self, short: Expr, wanted: str, positive: bool = False) -> Expr:
        """A name for the expression: the one it has, if any. A symbol or a fraction needs none."""
        if short.is_Atom:
            return short
        if short not in self._names:
            self._names[short] = self.define(self.fresh(wanted), short)
        if positive:
            self.domains.pop(self._names[short], None)
        return self._names[short]

    def numbered(self, short: Expr, stem: str = "k") -> Expr:
        """As `name`, with the next of k_1, k_2, ..., or of another letter if the model numbers that one itself."""
        if short.is_Atom:
            return short
        if short not in self._names:
            if stem not in self._counters:
                spare = (s for s in (stem, *_SPARE_STEMS) if not any(re.fullmatch(rf"{s}_?\d+", n) for n in self._own))
                letter = next(spare, stem)
                self._counters[stem] = (f"{letter}_{i}" for i in count(1))
            self._names[short] = self.define(self._first_free(self._counters[stem]), short)
        return self._names[short]

    def number(self, value: Expr, wanted: str) -> Symbol:
        """A name for something that is known only at the model's values."""
        name = self.fresh(wanted)
        self.implicit[name] = self._point[name] = value
        if not value.evalf() > 0:
            self.domains[name] = "real"
        return name

    def reads(self, *shorts: Expr) -> set[Symbol]:
        """Every name and parameter that these rest on."""
        found = symbols_in(*shorts)
        pending = list(found)
        while pending:
            new = self._reads.get(pending.pop(), set()) - found
            found |= new
            pending += new
        return found

    def used_by(self, *shorts: Expr) -> dict[Symbol, Expr]:
        """The definitions that these need, each after those that it uses."""
        found = self.reads(*shorts)
        return {name: short for name, short in self.definitions.items() if name in found}

    def depending_on(self, parameter: Symbol, *shorts: Expr) -> dict[Symbol, Expr]:
        """Those of `used_by` that change with the parameter."""
        moving: dict[Symbol, Expr] = {}
        for name, short in self.used_by(*shorts).items():
            if parameter in self._reads[name] or not self._reads[name].isdisjoint(moving):
                moving[name] = short
        return moving

    def unfold(self, short: Expr) -> Expr:
        """Without the names that have a formula."""
        if len(self.definitions) > 40:
            for name in self.used_by(short):  # in order, so that a long chain does not recurse
                self._unfold(name)
        return self._unfold(short)

    def exposing(self, parameter: Symbol, short: Expr) -> Expr:
        """With only those names unfolded that hide the parameter."""
        written: dict[Expr, Expr] = {}
        for name, definition in self.depending_on(parameter, short).items():
            written[name] = substitute(definition, written)
        return substitute(short, written)

    def derivative(self, short: Expr, parameter: Symbol) -> Expr:
        """By the chain rule through the names."""
        slopes = {parameter: S.One}
        slope = along(slopes)
        for name, definition in self.depending_on(parameter, short).items():
            own = self.tidy(slope(definition))
            slopes[name] = self.numbered(own, "D") if forms.size(own) > 40 else own
        return slope(short)

    @property
    def signed(self) -> frozenset[Expr]:
        """The parameters and names that may be negative."""
        return frozenset(name for name, domain in self.domains.items() if domain == "real")

    def simplest(self, short: Expr) -> Expr:
        """As `tidy`, but without names if much cancels once they are unfolded."""
        named = self.tidy(short)
        if not 0 < len(self.used_by(named)) <= 12:
            return named
        return min(named, self.tidy(self.unfold(named)), key=forms.cost)

    def tidy(self, short: Expr) -> Expr:
        """The shortest form that is found, with sums that have a name called by it."""
        result = forms.tidy(short, self.signed)
        named = {
            part: self._names[part] for part in forms.powers(result) if isinstance(part, Add) and part in self._names
        }
        return substitute(result, named) if named and not result.is_Add else result

    def exact(self, *shorts: Expr) -> Exact:
        """The evaluator at the model's values, which knows the names. It raises KeyError for a missing value."""
        if len(self.definitions) > 40:
            for name in self.used_by(*shorts):  # in order, so that a long chain does not recurse
                if name not in self._evaluated:
                    self._exact.compute(lambda value, name=name: value(name))  # type: ignore[misc]
                    self._evaluated.add(name)
        return self._exact

    def at(self, values: Mapping[Symbol, Any]) -> Exact:
        """The evaluator with some values changed."""
        return Exact(self._point | dict(values))

    def value(self, short: Expr) -> float | None:
        """At the model's values. None if one is missing, or the expression is undefined there."""
        try:
            return self.exact(short).to_float(short)
        except (KeyError, Undefined, Undetermined):
            return None

    def sign(self, short: Expr) -> int | None:
        """The exact sign at the model's values, or None."""
        try:
            return self.exact(short).sign(short)
        except (KeyError, Undefined, Undetermined):
            return None


@once
def abbreviations(model: Declaration) -> Abbreviations:
    return Abbreviations(model)
