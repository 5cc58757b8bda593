"""From what a user wrote, as text or as sympy objects, to a validated declaration. Every reader ends here."""

import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy
from sympy import Expr, S, Symbol
from sympy.core.function import AppliedUndef

from symbolic_epi.algebra import logic
from symbolic_epi.algebra.calculus import Undefined, rewriter, subexpressions, symbols_in, unfolder
from symbolic_epi.algebra.logic import Formula, Relation
from symbolic_epi.declaration import Claim, Declaration
from symbolic_epi.errors import ModelError, did_you_mean
from symbolic_epi.formats.grammar import NAME, QUANTITIES, exact, parse_expression, parse_formula

Table = Mapping[Any, Any]
# Given a section ("equations", "points.E0", "claims") and a key (a name, or an index), the line that holds it.
Locate = Callable[[str, Any], int | None]

_SUPPORTED = (sympy.Add, sympy.Mul, sympy.Pow, sympy.exp, sympy.log, sympy.Abs, sympy.Min, sympy.Max)
_ENTRIES = {
    "equations": "equation",
    "definitions": "definition",
    "values": "value",
    "initial": "initial value",
}


def declare(
    equations: Table,
    *,
    name: str = "model",
    definitions: Table | None = None,
    infected: Iterable[Any] | None = None,
    new_infections: Table | None = None,
    assume: Iterable[Any] = (),
    values: Table | None = None,
    initial: Table | None = None,
    disease_free: Table | None = None,
    points: Mapping[str, Table] | None = None,
    claims: Iterable[Claim] = (),
    source: str = "",
    locate: Locate | None = None,
    notes: Iterable[str] = (),
) -> Declaration:
    """Keys are names or symbols; entries are text in the file syntax, numbers or sympy expressions."""
    reader = _Reader(source or name, locate)
    if not isinstance(equations, Mapping) or not equations:
        raise ModelError(f"{reader.source}: there are no equations. Give each state its time derivative.")
    reader.adopt([equations, definitions or {}, new_infections or {}, disease_free or {}], strict=True)
    reader.adopt([values or {}, initial or {}, *(points or {}).values()], strict=False)
    written = reader.table("equations", equations)
    reader.states = list(written)
    model = Declaration(
        name=name,
        equations=written,
        definitions=reader.definitions(definitions or {}),
        infected=None if infected is None else reader.infected(infected),
        new_infections=reader.point("new_infections", new_infections) if new_infections else None,
        initial=reader.point("initial", initial or {}),
        disease_free=reader.point("disease_free", disease_free or {}),
        points={str(label): reader.point(f"points.{label}", point) for label, point in (points or {}).items()},
        claims=_distinct(claims, reader.source),
        source=source,
        notes=tuple(notes),
    )
    reader.validate(model)
    model = model.changed(assume=reader.assumptions(assume, model), values=reader.values(values or {}, model))
    return model.changed(warnings=tuple(reader.warnings))


def with_values(model: Declaration, values: Table, place: str = "values") -> Declaration:
    """The same model with some values overridden. A state's name sets its initial value."""
    changed, initial = dict(model.values), dict(model.initial)
    for key, value in values.items():
        if str(key) in map(str, model.states):
            symbol, table = model.state(key), initial
        else:
            symbol, table = model.parameter(key), changed
        try:
            table[symbol] = _constant(expression(value, model.symbols))
        except ModelError as error:
            raise model.error(f"{place}, {key}: {error}") from None
    return model.changed(values=changed, initial=initial) if values else model


def with_infected(model: Declaration, infected: Iterable[Any]) -> Declaration:
    chosen = tuple(dict.fromkeys(map(model.state, infected)))
    new = {state: rate for state, rate in (model.new_infections or {}).items() if state in chosen}
    return model.changed(infected=chosen, new_infections=new or None)


def equations_of_flows(flows: Iterable[tuple[Any, Any, Any]]) -> dict[Any, Expr]:
    """Equations from (source, target, rate) triples. None is the outside: births and deaths."""
    flows = list(flows)
    if any(not isinstance(flow, tuple | list) or len(flow) != 3 for flow in flows):
        raise ModelError("each flow is (source, target, rate), with None for the outside")
    symbols = {s.name: s for flow in flows for part in flow if isinstance(part, Expr) for s in symbols_in(part)}
    equations: dict[Any, Expr] = {}
    for source, target, rate in flows:
        for state, sign in ((source, -1), (target, 1)):
            if state is not None:
                key = expression(state, symbols)
                equations[key] = equations.get(key, S.Zero) + sign * expression(rate, symbols)
    return equations


def expression(entry: Any, symbols: Mapping[str, Symbol], claim: bool = False) -> Expr:
    """Text, a number or a sympy expression as an exact expression in the model's own symbols."""
    if isinstance(entry, str):
        return parse_expression(entry, symbols, claim)
    if isinstance(entry, Expr):
        return rewriter(lambda node: _adopted(node, symbols, claim))(entry)
    if isinstance(entry, bool) or not isinstance(entry, numbers.Real | Decimal):
        raise ModelError(f"{entry!r} is neither a number nor an expression")
    return _rational(entry)


def formula(entry: Any, symbols: Mapping[str, Symbol], claim: bool = False) -> Formula:
    """Text or a sympy relation as a formula in the model's own symbols."""
    if isinstance(entry, str):
        return parse_formula(entry, symbols, claim)
    try:
        statement = entry if isinstance(entry, Formula) else logic.from_sympy(entry)
    except TypeError as error:
        raise ModelError(str(error)) from None
    return logic.map_expressions(statement, lambda expr: expression(expr, symbols, claim))


def _rational(number: Any) -> Expr:
    if isinstance(number, numbers.Rational):
        return sympy.Rational(int(number.numerator), int(number.denominator))
    digits = str(number) if isinstance(number, Decimal) else repr(float(number))
    if not digits[-1].isdigit():
        raise ModelError(f"{number} is not a finite number")
    # A float such as 1/70 has lost its fraction; one that fills every digit gets it back.
    if not isinstance(number, Decimal) and len(Decimal(digits).as_tuple().digits) > 14:
        near = Fraction(float(number)).limit_denominator(10**5)
        if float(near) == float(number):
            return sympy.Rational(near.numerator, near.denominator)
    return exact(digits)


def _adopted(node: Expr, symbols: Mapping[str, Symbol], claim: bool) -> Expr | None:
    if node.is_Symbol:
        return symbols.get(node.name, node)
    if node.is_Float:
        return _rational(float(node))
    if node.is_Rational or node is S.Exp1 or isinstance(node, _SUPPORTED):
        return None
    name = type(node).__name__
    if claim and (name in QUANTITIES or isinstance(node, sympy.Tuple) or node is S.ImaginaryUnit):
        return None
    if _is_state_of_time(node):
        return symbols.get(name, Symbol(name))
    if node is S.ImaginaryUnit:
        raise ModelError("sympy.I is the imaginary unit; make the state with sympy.Symbol('I')")
    raise ModelError(f"{node} is not supported; the functions are exp, log, sqrt, min, max and abs")


def _is_state_of_time(node: Any) -> bool:
    return isinstance(node, AppliedUndef) and len(node.args) == 1 and str(node.args[0]) == "t"


def _constant(value: Expr) -> Expr:
    if unknown := sorted(map(str, symbols_in(value))):
        raise ModelError(f'a value must be a number, and "{unknown[0]}" has no value')
    if not value.is_Rational and not value.is_real:
        raise ModelError("the value is not a real number")
    return value


def _distinct(claims: Iterable[Claim], source: str) -> tuple[Claim, ...]:
    seen: dict[str, Claim] = {}
    for claim in claims:
        if claim.ref in seen:
            raise ModelError(f'{claim.place or source}: two claims have the ref "{claim.ref}"; each needs its own')
        seen[claim.ref] = claim
    return tuple(seen.values())


class _Reader:
    """Converts section by section, and puts the place in front of any error."""

    def __init__(self, source: str, locate: Locate | None) -> None:
        self.source, self.locate = source, locate
        self.symbols: dict[str, Symbol] = {}
        self.states: list[Symbol] = []
        self.warnings: list[str] = []

    def place(self, section: str, key: Any) -> str:
        line = self.locate(section, key if isinstance(key, int) else str(key)) if self.locate else None
        entry = section if isinstance(key, int) else f"{_ENTRIES.get(section, section)} {key}"
        return f"{self.source}, line {line}, {entry}" if line else f"{self.source}, {entry}"

    @contextmanager
    def at(self, section: str, key: Any) -> Iterator[None]:
        try:
            yield
        except (ModelError, Undefined) as error:
            raise ModelError(f"{self.place(section, key)}: {error}") from None

    def adopt(self, tables: list[Table], strict: bool) -> None:
        """The user's own symbols stay the model's, so that results compare with the user's formulas."""
        given = [item for table in tables for pair in table.items() for item in pair if isinstance(item, Expr)]
        for node in subexpressions(*given):
            if node.is_Symbol and self.symbols.setdefault(node.name, node) != node and strict:
                raise ModelError(f'{self.source}: two symbols with different assumptions are named "{node.name}"')

    def symbol(self, key: Any) -> Symbol:
        name = type(key).__name__ if _is_state_of_time(key) else key.name if isinstance(key, Symbol) else key
        if not isinstance(key, Expr) and not (isinstance(name, str) and re.fullmatch(NAME, name)):
            raise ModelError(f'"{key}" is not a name: use letters, digits and "_", and start with a letter')
        if not isinstance(name, str):
            raise ModelError(f"{key} is not a symbol")
        return self.symbols.setdefault(name, Symbol(name))

    def table(self, section: str, entries: Table, claim: bool = False) -> dict[Symbol, Expr]:
        result = {}
        for key, entry in entries.items():
            with self.at(section, key):
                symbol = self.symbol(key)
                if symbol in result:
                    raise ModelError("it is given twice")
                result[symbol] = expression(entry, self.symbols, claim)
        return result

    def require_state(self, symbol: Symbol) -> Symbol:
        if symbol not in self.states:
            names = [state.name for state in self.states]
            hint = did_you_mean(symbol.name, names) or f" The states are {', '.join(names[:30])}."
            raise ModelError(f'"{symbol}" is not a state.{hint}')
        return symbol

    def point(self, section: str, entries: Table) -> dict[Symbol, Expr]:
        result = self.table(section, entries)
        for state in result:
            with self.at(section, state):
                self.require_state(state)
        return result

    def infected(self, names: Iterable[Any]) -> tuple[Symbol, ...]:
        with self.at("infected", 0):
            listed = [names] if isinstance(names, str | Expr) else names
            if not (states := tuple(dict.fromkeys(self.require_state(self.symbol(name)) for name in listed))):
                raise ModelError("the list is empty; leave it out to have the infected states inferred")
            return states

    def definitions(self, entries: Table) -> dict[Symbol, Expr]:
        """Those that only claims use may hold quantities such as `endemic(S)`."""
        definitions = self.table("definitions", entries, claim=True)
        for symbol in definitions.keys() & self.states:
            raise ModelError(f"{self.place('definitions', symbol)}: it is a state, so it cannot be a definition")
        self.require_acyclic("definitions", definitions)
        return definitions

    def require_acyclic(self, section: str, entries: Mapping[Symbol, Expr]) -> None:
        try:
            TopologicalSorter({key: symbols_in(expr) & entries.keys() for key, expr in entries.items()}).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
            path = " -> ".join(map(str, cycle))
            raise ModelError(f"{self.place(section, cycle[0])}: it is defined by itself, in a cycle: {path}") from None

    def validate(self, model: Declaration) -> None:
        for state, equation in model.equations.items():
            with self.at("equations", state):
                for node in subexpressions(model.unfold(equation)):
                    if isinstance(node, AppliedUndef):
                        raise ModelError(f"{type(node).__name__}() belongs in claims, not in equations")
                    if node is S.ImaginaryUnit:
                        raise ModelError("it is not real")
        for state in model.new_infections or {}:
            if model.infected is not None and state not in model.infected:
                raise ModelError(f"{self.place('new_infections', state)}: {state} is not among the infected states")
        for label, point in model.points.items():
            if label in ("dfe", "endemic"):
                raise ModelError(f'{self.source}: "{label}" has a meaning of its own; give the point another name')
            if missing := [state.name for state in model.states if state not in point]:
                raise ModelError(f"{self.source}, point {label}: it needs a value for {', '.join(missing)}")
        for section, point in (
            ("initial", model.initial),
            *((f"points.{k}", v) for k, v in model.points.items()),
        ):
            self.require_acyclic(section, {state: model.unfold(value) for state, value in point.items()})

    def assumptions(self, entries: Iterable[Any], model: Declaration) -> tuple[Formula, ...]:
        assumed: list[Formula] = []
        for index, entry in enumerate([entries] if isinstance(entries, str | sympy.Basic) else entries):
            with self.at("assume", index):
                assumed.append(formula(entry, self.symbols))
                for symbol in symbols_in(*logic.expressions(assumed[-1])):
                    if symbol.name not in model.symbols:
                        hint = did_you_mean(symbol.name, model.symbols)
                        raise ModelError(f'"{symbol}" occurs nowhere in the model.{hint}')
        for parameter in model.parameters:
            stated = parameter.assumptions0
            for word, op in (
                ("positive", None),
                ("negative", "<"),
                ("nonnegative", ">="),
                ("nonpositive", "<="),
            ):
                if stated.get(word):
                    assumed += [Relation(parameter, op)] if op else []
                    break
        return tuple(assumed)

    def values(self, entries: Table, model: Declaration) -> dict[Symbol, Expr]:
        """A value may use the others, as in `beta = "2*gamma"`."""
        written = self.table("values", entries)
        self.require_acyclic("values", written)
        unfold, values = unfolder(written), {}
        for symbol, value in written.items():
            with self.at("values", symbol):
                if symbol in model.equations:
                    raise ModelError("it is a state; its starting value belongs under [initial]")
                if symbol in model.definitions:
                    raise ModelError("it is a definition, so it cannot have a value too")
                values[symbol] = _constant(unfold(model.unfold(value)))
            if symbol.name not in model.symbols and not any(symbol in symbols_in(v) for v in written.values()):
                hint = did_you_mean(symbol.name, model.symbols)
                self.warnings.append(f'{self.place("values", symbol)}: "{symbol}" occurs in no equation.{hint}')
        return values
