"""A claim as text or sympy objects, read against its model: every name resolved, every key checked."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from symbolic_epi.algebra import logic
from symbolic_epi.algebra.calculus import rewriter, subexpressions, symbols_in
from symbolic_epi.algebra.logic import Formula, Predicate
from symbolic_epi.declaration import R0, Claim, Declaration
from symbolic_epi.errors import ModelError, did_you_mean
from symbolic_epi.formats.declare import with_values
from symbolic_epi.formats.entries import formula
from symbolic_epi.formats.grammar import PREDICATES, QUANTITIES

REPRODUCTION_NUMBER = sympy.Function("R0")()  # the quantity, apart from any parameter or definition of that name


@dataclass(frozen=True)
class Reading:
    """`says` and `given` are as printed. In a numeric claim, `model` has the claim's values."""

    claim: Claim
    model: Declaration
    says: Formula
    given: tuple[Formula, ...]
    parameter: Symbol | None
    scale: Symbol | None
    vary: tuple[Symbol, ...]
    signed_r0: bool = False  # whether R0 is its formula even where that is negative

    @property
    def at(self) -> str | None:
        return self.claim.at

    @property
    def numeric(self) -> bool:
        return self.claim.values is not None or bool(self.vary)

    @cached_property
    def unfold(self) -> Callable[[Expr], Expr]:
        """Writes out the definitions. In a claim's own words R0 is the quantity, whatever else has that name."""
        definitions = self.model.definitions
        own = self.model.symbols.get("R0") in (*self.model.parameters, *self.model.states, *definitions)

        def expand(node: Expr, outermost: bool) -> Expr | None:
            if node.is_Symbol and node.name == R0.name and (outermost or not own):
                return REPRODUCTION_NUMBER
            return inner(definitions[node]) if node in definitions else None

        inner = rewriter(lambda node: expand(node, False))
        return rewriter(lambda node: expand(node, True))

    @cached_property
    def nodes(self) -> list[Expr]:
        return list(subexpressions(*map(self.unfold, logic.expressions(logic.And((self.says, *self.given))))))

    @cached_property
    def used(self) -> set[str]:
        """The names of the quantities and predicates that occur."""
        return {type(node).__name__ for node in self.nodes if isinstance(node, AppliedUndef)} | {
            predicate.name for predicate in self.predicates()
        }

    def predicates(self) -> Iterator[Predicate]:
        return (atom for atom in logic.atoms(logic.And((self.says, *self.given))) if isinstance(atom, Predicate))

    @cached_property
    def domains(self) -> dict[Symbol, str]:
        """With the new names in the vectors of d2 and d3 as real numbers."""
        named = symbols_in(*(node for node in self.nodes if isinstance(node, sympy.Tuple)))
        return {symbol: "real" for symbol in named if symbol.name not in self.model.symbols} | self.model.domains

    @cached_property
    def values(self) -> Mapping[Symbol, Expr]:
        """Those that the claim fixes. A parameter that is set to its critical value is not among them."""
        critical = self.at != "endemic" or "critical" in self.used
        free = {*self.vary, self.parameter if critical and self.at else None}
        return {name: value for name, value in self.model.values.items() if self.numeric and name not in free}


def read(model: Declaration, claim: Claim) -> Reading:
    """Raises ModelError."""
    if claim.fault:
        raise ModelError(claim.fault)
    if claim.at not in (None, "dfe", "endemic", *model.points):
        known = ["dfe", "endemic", *model.points]
        hint = did_you_mean(str(claim.at), known) or f" The points are {', '.join(known)}."
        raise ModelError(f'"{claim.at}" is not a point of this model.{hint}')
    given = [claim.given] if isinstance(claim.given, str | sympy.Basic | bool) else claim.given
    vary = [claim.vary] if isinstance(claim.vary, str | Symbol) else claim.vary
    reading = Reading(
        claim,
        with_values(model, claim.values or {}),
        _statement(claim.says, model, claim, "says"),
        tuple(_statement(each, model, claim, "given") for each in given),
        None if claim.parameter is None else model.parameter(claim.parameter),
        None if claim.scale is None else model.state(claim.scale),
        tuple(map(model.parameter, vary)),
    )
    _check_names(reading)
    return reading


def _statement(entry: Any, model: Declaration, claim: Claim, key: str) -> Formula:
    # Python's == compares the spelling, and sympy settles I > 0 for a positive symbol even where I is zero.
    if isinstance(entry, bool):
        raise ModelError(f"{key} is Python's {entry}; write sympy.Eq(left, right), not left == right")
    if claim.at is not None and (entry is sympy.true or entry is sympy.false):
        raise ModelError(f"sympy has already turned {key} into {entry}; give it as text or with evaluate=False")
    try:
        return formula(entry, model.symbols, claim=True)
    except ModelError as error:
        raise ModelError(f"in {key}, {error}") from None


def _check_names(reading: Reading) -> None:
    known = {**reading.model.symbols, "R0": R0}
    for node in reading.nodes:
        if node.is_Symbol and node.name not in known and node not in reading.domains:
            raise ModelError(f'"{node}" occurs nowhere in the model.{did_you_mean(node.name, known)}')
    calls = [(type(node).__name__, node.args) for node in reading.nodes if isinstance(node, AppliedUndef)]
    for name, arguments in (*calls, *((each.name, each.arguments) for each in reading.predicates())):
        least, most = (QUANTITIES | PREDICATES).get(name, (0, 0))
        if not least <= len(arguments) <= most:
            raise ModelError(f"{name}() takes {least} argument{'s' * (least != 1)}, not {len(arguments)}")
    if reading.parameter is None and (needing := reading.used & {"critical", "ccs_b"}):
        raise ModelError(f'{min(needing)}() needs the key "parameter"')
    if reading.at is None and (needing := reading.used & {"critical", "forward", "backward", "globally_stable"}):
        raise ModelError(f'{min(needing)}() needs the key "at"')
