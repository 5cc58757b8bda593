"""A model's right-hand side and exact Jacobian, compiled for scipy's solvers."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb, ctx
from sympy import Expr, S, Symbol

from symbolic_epi.algebra.calculus import symbols_in, unfolder
from symbolic_epi.algebra.codegen import Compiled
from symbolic_epi.algebra.exact import float_value
from symbolic_epi.declaration import Declaration, once
from symbolic_epi.formats.declare import Table, with_values

_BITS = 640
_CHUNK = 8192  # the temporaries of so many points stay in the processor's cache


class Code(NamedTuple):
    """An array of expressions, compiled. `places` are the flat indices of the entries, if the rest are zero."""

    entries: Compiled
    shape: tuple[int, ...]
    places: np.ndarray | None


def code(arguments: Sequence[Symbol], entries: Sequence[Any]) -> Code:
    """Of a vector or a matrix of expressions."""
    table = np.array(entries, dtype=object)
    places = [place for place, entry in enumerate(table.flat) if entry is not S.Zero]
    if table.size < 25 or 2 * len(places) > table.size:
        return Code(Compiled(arguments, list(table.flat)), table.shape, None)
    return Code(Compiled(arguments, list(table.flat[places])), table.shape, np.array(places, dtype=int))


class ArrayFunction:
    """f(t, y), where y holds the arguments that follow the fixed values. An undefined entry is nan or inf.

    Axes of y after its first are points, and become the last axes of the result.
    """

    def __init__(self, compiled: Code, values: Sequence[float]) -> None:
        self._code, self._values = compiled, tuple(values)
        # Python's floats are several times as fast as numpy's scalars.
        self._on_floats = partial(compiled.entries.function, *values)
        _, self._shape, self._places = compiled

    def __reduce__(self) -> tuple[Any, ...]:
        return ArrayFunction, (self._code, self._values)

    def __call__(self, t: float, y: Any) -> np.ndarray:
        y = np.asarray(y, float)
        if y.ndim != 1:
            return self._broadcast(y)
        try:
            entries = self._on_floats(*y.tolist())
        except (ArithmeticError, ValueError):
            return self._broadcast(y)
        if self._places is None:
            return np.array(entries).reshape(self._shape)
        result = np.zeros(self._shape)
        result.put(self._places, entries)
        return result

    @cached_property
    def _on_arrays(self) -> Any:
        return partial(self._code.entries.on("arrays").function, *np.array(self._values))

    @cached_property
    def _on_balls(self) -> Any:
        return partial(self._code.entries.on("balls").function, *map(arb, self._values))

    def precisely(self, y: np.ndarray) -> np.ndarray:
        """At one point, with so many digits on the way that no cancellation shows in the result."""
        with ctx.workprec(_BITS):
            entries = list(map(float, self._on_balls(*map(arb, y.tolist()))))
        result = np.zeros(self._shape)
        result.put(range(result.size) if self._places is None else self._places, entries)
        return np.where(abs(result) < 2.0 ** (80 - _BITS), 0.0, result)

    def _broadcast(self, y: np.ndarray) -> np.ndarray:
        points = y.reshape(len(y), -1)
        result = np.zeros((math.prod(self._shape), points.shape[1]))
        rows = range(len(result)) if self._places is None else self._places
        with np.errstate(all="ignore"):
            for start in range(0, points.shape[1], _CHUNK):
                chunk = slice(start, start + _CHUNK)
                for row, entry in zip(rows, self._on_arrays(*points[:, chunk])):
                    result[row, chunk] = entry
        return result.reshape(self._shape + y.shape[1:])


@dataclass(frozen=True, eq=False)
class VectorField:
    """`rhs(t, y)` and `jacobian(t, y)` at fixed values, with y in the order of `states`. Each of them pickles.

    Given y of shape (n, k), they return k results at once, of shape (n, k) and (n, n, k).
    """

    states: tuple[str, ...]
    values: dict[str, float]
    rhs: ArrayFunction
    jacobian: ArrayFunction


@once
def rate_parameters(model: Declaration) -> tuple[Symbol, ...]:
    """The parameters that occur in the equations."""
    present = symbols_in(*model.rhs.values())
    return tuple(parameter for parameter in model.parameters if parameter in present)


@once
def _compiled(model: Declaration) -> tuple[Code, Code]:
    arguments = (*rate_parameters(model), *model.states)
    return code(arguments, list(model.rhs.values())), code(arguments, model.jacobian)


def vector_field(model: Declaration, values: Table | None = None) -> VectorField:
    """At the model's values, with these overrides. The code is generated once for all values."""
    numbers = float_values(with_values(model, values or {}), rate_parameters(model))
    rhs, jacobian = (ArrayFunction(compiled, list(numbers.values())) for compiled in _compiled(model))
    return VectorField(names(model.states), dict(zip(names(numbers), numbers.values())), rhs, jacobian)


def float_values(model: Declaration, parameters: Iterable[Symbol]) -> dict[Symbol, float]:
    return {parameter: float(value) for parameter, value in model.require_values(parameters).items()}


def names(symbols: Iterable[Symbol]) -> tuple[str, ...]:
    return tuple(symbol.name for symbol in symbols)


def initial_expressions(model: Declaration) -> Mapping[Symbol, Expr]:
    """[initial] in parameters alone. A state that it leaves out starts at zero."""
    written = {state: model.unfold(model.initial.get(state, S.Zero)) for state in model.states}
    return dict(zip(written, map(unfolder(written), written.values())))


def initial_state(model: Declaration) -> np.ndarray:
    if not model.initial:
        example = f"--set {model.states[0]}=NUMBER"
        raise model.error(f"no state has an initial value. Give them under [initial] or with {example}.")
    start = []
    for state, expr in initial_expressions(model).items():
        if (value := float_value(expr, model.require_values(symbols_in(expr)))) is None:
            raise model.error(f"the initial value of {state} is undefined at these values")
        start.append(value)
    return np.array(start)
