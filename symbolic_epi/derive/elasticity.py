"""Elasticities: by how many percent a quantity changes when a parameter rises by one percent."""

import sympy
from sympy import Add, Expr, S, Symbol

from symbolic_epi.algebra.calculus import along, rewriter, subexpressions, symbols_in
from symbolic_epi.algebra.nodes import SpectralRadius, square
from symbolic_epi.declaration import Declaration
from symbolic_epi.derive import forms
from symbolic_epi.derive.abbreviations import Abbreviations, abbreviations
from symbolic_epi.derive.next_generation import next_generation
from symbolic_epi.derive.quantity import Quantity, quantity
from symbolic_epi.errors import NotApplicable

_SMALL = 16  # with no more names than this, a formula is worth tidying


def elasticities(model: Declaration, short: Expr | None = None) -> dict[Symbol, Quantity]:
    """(p / q) dq/dp for each parameter p on which q depends. The default q is R0."""
    names = abbreviations(model)
    short = next_generation(model).r0.short if short is None else short
    if short == 0:
        raise model.error("a quantity that is zero has no elasticities", NotApplicable)
    if not names.reads(short).isdisjoint(names.implicit):
        raise model.error("a quantity with no formula has no elasticities", NotApplicable)
    definitions = names.used_by(short)
    numeric = any(isinstance(node, SpectralRadius) for node in subexpressions(short, *definitions.values()))
    tangent = rewriter(lambda node: _tangent(model, node) if isinstance(node, SpectralRadius) else None)
    slopes = _gradient(names, tangent(short), {name: tangent(each) for name, each in definitions.items()})
    whole = short
    if short.is_Add or len(definitions) > _SMALL or numeric or not forms.is_rational(short) and forms.size(short) > 16:
        r0 = next((name for name, meaning in names.definitions.items() if meaning == short), None)
        whole = r0 or names.name(short, "Q")
    found = {p: p * slopes[p] / whole for p in model.parameters if p in slopes}
    if numeric:
        values = {p: names.value(each) for p, each in found.items()}
        return {p: quantity(model, sympy.Rational(v), at_values=True) for p, v in values.items() if v is not None}
    return {
        p: quantity(model, names.simplest(each) if len(definitions) <= _SMALL else each) for p, each in found.items()
    }


def _gradient(names: Abbreviations, short: Expr, definitions: dict[Symbol, Expr]) -> dict[Symbol, Expr]:
    """The chain rule from the result back to the parameters, which costs one pass for all of them."""
    parts: dict[Symbol, list[Expr]] = {}

    def spread(expr: Expr, weight: Expr) -> None:
        for term in Add.make_args(expr):
            for symbol in symbols_in(term):
                parts.setdefault(symbol, []).append(weight * along({symbol: S.One})(term))

    spread(short, S.One)
    for name, definition in reversed(definitions.items()):
        weight = Add(*parts.pop(name, ()))
        spread(definition, names.numbered(weight, "D") if len(definitions) > _SMALL and weight.is_Add else weight)
    return {symbol: Add(*terms) for symbol, terms in parts.items()}


def _tangent(model: Declaration, radius: Expr) -> Expr:
    """v K w / (v w) with K's Perron vectors at the model's values, which has the radius's first derivatives there."""
    import numpy

    values = [abbreviations(model).value(entry) for entry in radius.args]
    if None in values:
        raise model.error("R0 has no closed form, so its elasticities need a value for every parameter", NotApplicable)
    matrix = numpy.array(square(values))
    right, left = (abs(vectors[:, roots.real.argmax()]) for roots, vectors in map(numpy.linalg.eig, (matrix, matrix.T)))
    weights = numpy.outer(left, right).ravel() / (left @ right)
    return Add(*(sympy.Rational(float(weight)) * entry for weight, entry in zip(weights, radius.args)))
