"""Diagrams, by elimination and by continuation, against closed forms, mpmath and a search for equilibria."""

from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from numeric.brute_force import assert_agrees

import symbolic_epi as se

MODELS = Path(__file__).parents[1] / "models"
both_methods = pytest.mark.parametrize("budget", [100, 0], ids=["exact", "continuation"])


def located(model, name, point):
    """The parameter's value at a fold or a Hopf point of three states, by mpmath from four digits."""
    parameter = model.symbols[name]
    rates = sympy.Matrix(list(model.equations.values())).subs({p: v for p, v in model.values.items() if p != parameter})
    jacobian = sympy.lambdify([*model.states, parameter], rates.jacobian(model.states), "mpmath")
    rates = sympy.lambdify([*model.states, parameter], list(rates), "mpmath")

    def equations(*unknowns):
        matrix = jacobian(*unknowns)
        trace = sum(matrix[i, i] for i in range(3))  # two eigenvalues cancel where the third is the trace
        return [*rates(*unknowns), mpmath.det(matrix - (point.kind == "hopf") * trace * mpmath.eye(3))]

    with mpmath.workdps(30):
        return float(mpmath.findroot(equations, [float(f"{x:.4g}") for x in (*point.state.values(), point.value)])[3])


def kinds(diagram):
    return [point.kind for point in diagram.points]


@both_methods
@pytest.mark.parametrize(("name", "ends", "value"), [("a1", (0.5, 1), 0.719197), ("a2", (0.5, 1.5), 1.009559)])
def test_hopf_points_of_the_predator_model(name, ends, value, budget):
    model = se.load("alwan_predator_media")
    (point,) = model.branch(name, ends, orbits=False, budget=budget).points
    assert (point.kind, round(point.value, 6)) == ("hopf", value)
    assert point.value == pytest.approx(located(model, name, point), rel=1e-11)
    assert point.first_lyapunov < 0


@both_methods
def test_transcritical_point_of_the_predator_model(budget):
    (point,) = se.load("alwan_predator_media").branch("r", (0.5, 1), budget=budget).points
    assert (point.kind, point.value) == ("transcritical", pytest.approx(616 / 837, rel=1e-11))
    assert point.exact == (sympy.Rational(616, 837) if budget else None)


@both_methods
def test_backward_bifurcation_of_the_carriers_model(budget):
    model = se.load("naji_carriers")
    diagram = model.branch("gamma_1", (0.1, 0.6), budget=budget)
    assert kinds(diagram) == ["transcritical", "fold"]
    assert diagram.points[0].value == pytest.approx(0.37125, rel=1e-11)
    assert round(diagram.points[1].value, 6) == 0.476659
    assert diagram.points[1].value == pytest.approx(located(model, "gamma_1", diagram.points[1]), rel=1e-11)


@both_methods
def test_a_branch_that_never_meets_the_disease_free_one_in_the_range(budget):
    model = se.load("naji_carriers")
    diagram = model.branch("alpha_1", (0, 0.1), budget=budget)
    assert kinds(diagram) == ["transcritical"] and len(diagram.branches) == 3
    assert_agrees(model, diagram, [0.001, 0.02, 0.05])


@both_methods
@pytest.mark.parametrize(
    ("source", "name", "high"),
    [
        ("alwan_predator_media", "alpha", 0.3),
        ("majeed_sir_relapse", "alpha", 2),
        ("mohsen_sis_awareness", "beta", 0.5),
        ("naji_carriers", "d_1", 50),
        ("naji_sis_treatment", "a", 200),
        (MODELS / "strains_superinfection.toml", "beta2", 2),
        (MODELS / "media_exponential.toml", "d", 1),
    ],
    ids=lambda each: Path(str(each)).stem,
)
def test_against_a_search(source, name, high, budget):
    model = se.load(source)
    diagram = model.branch(name, (high / 100, high), orbits=False, budget=budget)
    assert diagram.points
    assert_agrees(model, diagram, [0.11 * high, 0.63 * high], guesses=2)


@both_methods
def test_an_isola(budget):
    diagram = se.Model({"x": "x*(1 - (x - 3)^2 - (p - 2)^2)"}).branch("p", (0.5, 4), budget=budget)
    assert [(each.kind, each.value) for each in diagram.points] == [("fold", pytest.approx(p)) for p in (1, 3)]
    circle = diagram.branches[1]
    x = circle.states["x"]
    assert (x - 3) ** 2 + (circle.values - 2) ** 2 == pytest.approx(1)
    assert (circle.stable == (x > 3 + 1e-6)).all()


@both_methods
def test_a_pitchfork_and_a_pole(budget):
    assert kinds(se.Model({"x": "x*(p - 1 - x^2)"}).branch("p", (0, 2), budget=budget)) == ["pitchfork"]
    (pole,) = se.Model({"x": "1 - (p - 1)*x"}).branch("p", (0, 2), budget=budget).points
    assert (pole.kind, pole.value, pole.to_json()["state"]) == ("pole", pytest.approx(1), {"x": None})


@both_methods
def test_a_branch_that_crosses_in_negative_states_is_no_bifurcation(budget):
    """At p = 2 a branch leaves the origin along (-1, 1)."""
    model = se.Model({"x": "x*(1 - x) + y", "y": "y*(p - 2 - y)"})
    assert [point.state["x"] for point in model.branch("p", (1, 3), budget=budget).points] == [pytest.approx(1)]


@both_methods
@pytest.mark.parametrize("size", [1, 1e9])
def test_a_conserved_total_is_held(size, budget):
    equations = {"S": "gamma*I - beta*S*I/N", "I": "beta*S*I/N - gamma*I"}
    model = se.Model(equations, values={"gamma": 0.5, "N": size}, initial={"S": "0.9*N", "I": "0.1*N"})
    endemic = model.branch("beta", (0, 2), budget=budget).branches[1]
    assert endemic.states["I"] / size == pytest.approx(1 - 0.5 / endemic.values, abs=1e-7)
    assert endemic.stable[endemic.values > 0.501].all()


def test_a_continuum_is_reported():
    assert "continuum" in se.load(MODELS / "closed_sir.toml").branch("beta", (0.1, 1)).warnings[0]


@pytest.mark.parametrize(
    ("name", "ends", "words"),
    [
        ("bta", (0, 1), "Did you mean"),
        ("beta", (1, 0), "must rise"),
        ("beta", (0, np.inf), "finite"),
        ("S", (0, 1), "not a"),
    ],
)
def test_bad_requests(name, ends, words):
    with pytest.raises(se.ModelError, match=words):
        se.load("sir").branch(name, ends)
