"""One result as a display in LaTeX, followed by the names that it uses."""

from collections.abc import Callable
from typing import Any

from sympy import ImmutableMatrix, MatrixBase, Symbol

from symbolic_epi.algebra.budget import budget, isolated
from symbolic_epi.declaration import Declaration
from symbolic_epi.derive.disease_free import disease_free
from symbolic_epi.derive.next_generation import next_generation
from symbolic_epi.derive.quantity import quantity
from symbolic_epi.derive.threshold import threshold
from symbolic_epi.errors import ModelError, NotApplicable, did_you_mean
from symbolic_epi.formats.latex_writer import equations_latex
from symbolic_epi.notation.prose import paragraph
from symbolic_epi.report.document import Display, Equation
from symbolic_epi.report.glyphs import JACOBIAN, bold
from symbolic_epi.report.naming import introduced, symbols_of
from symbolic_epi.report.sections.threshold import coefficient, critical_value
from symbolic_epi.report.steps import definitions_of, equation
from symbolic_epi.report.tex import fragment

_SECONDS = 60.0


def result_latex(model: Declaration, name: str, parameter: Any, expand: bool, seconds: float | None) -> str:
    known = {each.lower(): each for each in ("equations", *_RESULTS)}
    if name.lower() not in known:
        hint = did_you_mean(name, known.values())
        raise ModelError(
            f'"{name}" is not a result.{hint} They are {", ".join(known.values())}; --only takes sections.'
        )
    if name.lower() == "equations":
        return equations_latex(model)
    chosen = None if parameter is None else model.parameter(parameter)
    with budget(seconds or _SECONDS):
        return isolated(lambda: _typeset(model, _RESULTS[known[name.lower()]](model, chosen), expand))


def _typeset(model: Declaration, rows: list[Equation], expand: bool) -> str:
    def in_parameters(right: Any) -> Any:
        return right.applyfunc(in_parameters) if isinstance(right, MatrixBase) else quantity(model, right).expr

    def bare(row: Equation) -> Equation:
        return Equation(row.left, in_parameters(row.right) if expand else row.right)

    display = Display(list(map(bare, rows)))
    meanings = definitions_of(model, symbols_of([display]))
    others = [name for name in meanings if all(name != row.left for row in rows)]
    return fragment(introduced([display], {name: bare(equation(name, meanings[name])) for name in others}))


def _dfe(model: Declaration, parameter: Symbol | None) -> list[Equation]:
    point = disease_free(model).chosen
    return [equation(point.short[x] if point.short[x] != q.short else x, q) for x, q in point.state.items()]


def _at_threshold(field: str) -> Callable[[Declaration, Symbol | None], list[Equation]]:
    def rows(model: Declaration, parameter: Symbol | None) -> list[Equation]:
        found = threshold(model, parameter)
        if (value := getattr(found, field)) is None:
            raise model.error(str(paragraph(*found.notes)), NotApplicable)
        if field == "critical":
            return [critical_value(model, found.parameter, value)]
        return [equation(coefficient(model, field), value)]

    return rows


_RESULTS: dict[str, Callable[[Declaration, Symbol | None], list[Equation]]] = {
    "jacobian": lambda model, _: [Equation(JACOBIAN, ImmutableMatrix(model.jacobian))],
    "dfe": _dfe,
    "F": lambda model, _: [Equation(bold("F"), next_generation(model).f)],
    "V": lambda model, _: [Equation(bold("V"), next_generation(model).v)],
    "ngm": lambda model, _: [Equation(bold("K"), next_generation(model).matrix)],
    "r0": lambda model, _: [equation(next_generation(model).symbol, next_generation(model).r0)],
    **{field: _at_threshold(field) for field in ("critical", "a", "b")},
}
