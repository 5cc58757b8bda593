"""Expressions as Python source, each shared sub-expression computed once. No name of a user's enters it."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, Literal

import sympy
from flint import arb
from sympy import Expr, Symbol

from symbolic_epi.algebra.calculus import Kink, subexpressions
from symbolic_epi.algebra.nodes import Deferred, PositiveRoot, RealRoot, SpectralRadius

_ELEMENTARY = ("exp", "expm1", "log", "log1p", "sqrt")
_CALLS = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.Abs: "abs",
    sympy.Min: "least",
    sympy.Max: "greatest",
    Kink: "kink",
    PositiveRoot: "positive_root",
    SpectralRadius: "spectral_radius",
}


def straight_line(outputs: Sequence[Expr], names: Mapping[Symbol, str]) -> tuple[list[str], list[str]]:
    """Assignments `t0 = ...` in the given variable names, and the text that then holds each output."""
    nodes = list(subexpressions(*outputs))
    uses = dict.fromkeys(nodes, 0)
    for argument in (*outputs, *(argument for node in nodes for argument in node.args)):
        uses[argument] += 1
    lines: list[str] = []
    text: dict[Expr, str] = {}
    for node in nodes:
        if node.is_Symbol:
            text[node] = names[node]
        elif not node.args or isinstance(node, RealRoot):
            text[node] = f"({float(node)!r})"
        else:
            source = _operation(node, text)
            # Long lines are cut too: Python's parser limits nesting.
            if uses[node] > 1 or len(source) > 200:
                lines.append(f"t{len(lines)} = {source}")
                source = f"t{len(lines) - 1}"
            text[node] = source
    return lines, [text[output] for output in outputs]


def _operation(node: Expr, text: Mapping[Expr, str]) -> str:
    parts = [text[argument] for argument in node.args]
    if accurate := _without_cancellation(node, text):
        return accurate
    if node.is_Add:
        return f"({' + '.join(parts)})" if len(parts) < 100 else f"sum(({', '.join(parts)}))"
    if node.is_Mul:
        return f"(-{'*'.join(parts[1:])})" if node.args[0] == -1 else f"({'*'.join(parts)})"
    if node.is_Pow:
        base, exponent = parts[0], node.exp
        if exponent == -1:
            return f"(1.0/{base})"
        if exponent == 2 and base.isidentifier():
            return f"({base}*{base})"
        if exponent.is_Integer:
            return f"({base}**{int(exponent)})"
        return f"sqrt({base})" if exponent == sympy.S.Half else f"power({base}, {parts[1]})"
    if isinstance(node, Deferred):
        return f"deferred[{type(node).__name__!r}](({', '.join(parts)},))"
    return f"{_CALLS[type(node)]}({', '.join(parts)})"


def _without_cancellation(node: Expr, text: Mapping[Expr, str]) -> str | None:
    """1 - exp(-k*I) and log(1 + k*I) as written are 0 once I is small, and the infection would never return."""
    if isinstance(node, sympy.log) and node.args[0].is_Add and node.args[0].args[0] == 1:
        return f"log1p({' + '.join(text[term] for term in node.args[0].args[1:])})"
    if node.is_Add and len(node.args) == 2 and node.args[0].is_Number:
        factor, rest = node.args[1].as_coeff_Mul()
        if factor == -node.args[0] and isinstance(rest, sympy.exp):
            return f"({float(factor)!r}*expm1({text[rest.args[0]]}))"
    return None


def _largest_real_root(*coefficients: float) -> float:
    import numpy

    roots = numpy.roots(coefficients)
    return float(max(roots.real[abs(roots.imag) <= 1e-9 * abs(roots)], default=math.nan))


def _spectral_radius(*entries: Any) -> Any:
    import numpy

    size = math.isqrt(len(entries))
    stacked = numpy.stack(numpy.broadcast_arrays(*entries), axis=-1)
    matrices = stacked.reshape(*stacked.shape[:-1], size, size)
    finite = numpy.isfinite(stacked).all(axis=-1)
    radii = abs(numpy.linalg.eigvals(numpy.where(finite[..., None, None], matrices, 0.0))).max(axis=-1)
    return numpy.where(finite, radii, numpy.nan)[()]


def _namespace(numbers: str) -> dict[str, Any]:
    """What the source calls, on "floats", "arrays" or "balls". Only on floats does an undefined value raise."""
    scalars = {
        "spectral_radius": _spectral_radius,
        "deferred": {kind.__name__: kind.compute for kind in Deferred.__subclasses__()},
        "least": min,
        "greatest": max,
        "kink": lambda switch, below, above: below if switch < 0 else above,
        "positive_root": _largest_real_root,
    }
    if numbers == "floats":
        return scalars | {name: getattr(math, name) for name in _ELEMENTARY} | {"power": math.pow}
    if numbers == "balls":
        elementary = {name: lambda x, name=name: getattr(arb(x), name)() for name in _ELEMENTARY}
        return scalars | elementary | {"power": lambda base, exponent: arb(base) ** exponent}
    import numpy

    return scalars | {
        **{name: getattr(numpy, name) for name in (*_ELEMENTARY, "power")},
        "least": lambda *values: reduce(numpy.minimum, values),
        "greatest": lambda *values: reduce(numpy.maximum, values),
        "kink": lambda switch, below, above: numpy.where(switch < 0, below, above),
        "positive_root": numpy.vectorize(_largest_real_root, otypes=[float]),
    }


class Compiled:
    """Expressions as one function of positional arguments, which returns a tuple. It pickles."""

    def __init__(self, arguments: Sequence[Symbol], outputs: Sequence[Expr], arrays: bool = False) -> None:
        names = {symbol: f"x{i}" for i, symbol in enumerate(arguments)}
        lines, results = straight_line(outputs, names)
        body = "".join(f"    {line}\n" for line in lines)
        returned = "".join(f"{result}, " for result in results)
        source = f"def f({', '.join(names.values())}):\n{body}    return ({returned})\n"
        self.__setstate__((source, "arrays" if arrays else "floats"))

    def __getstate__(self) -> tuple[str, str]:
        return self._state

    def __setstate__(self, state: tuple[str, str]) -> None:
        self._state, scope = state, _namespace(state[1])
        exec(compile(state[0], "<symbolic-epi>", "exec"), scope)
        self.function: Callable[..., tuple[Any, ...]] = scope["f"]

    def __call__(self, *values: Any) -> tuple[Any, ...]:
        return self.function(*values)

    def on(self, numbers: Literal["arrays", "balls"]) -> "Compiled":
        """The same source for numpy's arrays, or for FLINT's balls at the working precision."""
        twin = Compiled.__new__(Compiled)
        twin.__setstate__((self._state[0], numbers))
        return twin
