"""The five papers' models, against figures that were computed independently of this package."""

import pytest
import sympy
from derive import agreement, reference
from derive.reference import function, jacobian, mp, number
from derive.sources import is_formula, model
from pytest import approx

R0 = {
    "naji_sis_treatment": 29.2208,
    "mohsen_sis_awareness": 8.8261,
    "majeed_sir_relapse": 1.1574,
    "alwan_predator_media": 2.71753,
    "naji_carriers": 1.84049,
}


def states(point):
    return list(point.state.values())


@pytest.mark.parametrize("name", R0)
def test_r0(name):
    found = model(name).next_generation
    assert found.r0.value == approx(R0[name], abs=5e-5)
    assert [condition.holds for condition in found.conditions] == [True] * 5
    assert not found.warnings


@pytest.mark.parametrize("name", R0)
def test_each_result_agrees_with_finite_differences(name):
    agreement.check_r0(model(name))
    agreement.check_jacobian(model(name))
    agreement.check_elasticities(model(name))
    agreement.check_stability(model(name))
    assert agreement.check_threshold(model(name))
    agreement.check_equilibria(model(name))
    agreement.check_endemic(model(name))


def test_a_parameter_that_moves_the_disease_free_point():
    (case,) = agreement.check_threshold(model("mohsen_sis_awareness"), "mu")
    assert case.critical.value == approx(2.41855, abs=5e-6)  # and not 3.53, as with the point held still


def test_a_relapse_class_is_infected():
    relapse = model("majeed_sir_relapse")
    assert [x.name for x in relapse.infected] == ["I", "R"]
    narrow = relapse.with_infected(["I"]).next_generation
    assert [condition.name for condition in narrow.conditions if condition.holds is False] == ["A4"]
    assert "(A4)" in str(narrow.warnings[0]) and "Count R as infected" in str(narrow.warnings[0])


def test_three_disease_free_points_and_a_forward_bifurcation():
    predator = model("alwan_predator_media")
    assert len(predator.disease_free.points) == 3 and predator.disease_free.complete
    found = predator.threshold("c")
    assert found.critical.expr.xreplace(predator.values) == sympy.Rational(669, 2800)
    assert (found.kind, found.direction) == ("transcritical", "forward")
    assert found.b.value < 0  # raising c lowers R0, which must not turn the direction round


def test_a_backward_bifurcation():
    carriers = model("naji_carriers")
    found = carriers.threshold("alpha_1")
    assert found.critical.expr.xreplace(carriers.values) == sympy.Rational(23, 800)
    assert (found.a.value, found.b.value) == approx((0.304327, 4.571429), abs=1e-6)
    assert found.direction == "backward"


def test_formulas_are_as_a_paper_prints_them():
    sis = model("naji_sis_treatment")
    assert sis.next_generation.r0.text == "lambda*c*S_0/(k*k_1)"
    assert sis.elasticities()[sis.symbols["alpha"]].text == "-1 - alpha/k_1"
    assert is_formula(sis.r0, "lambda*c*A*b/(alpha*k*(a + b*(alpha + epsilon + mu)))")
    assert [x.name for x in model("naji_carriers").next_generation.routes] == ["I_C", "I"]


def test_saturated_treatment_has_a_quadratic_and_a_hopf_point():
    sis = model("naji_sis_treatment")
    (point,) = sis.equilibria.endemic
    assert states(point) == approx([55.133, 72.433], abs=5e-4)
    assert (sis.endemic.variable.name, sis.endemic.degree) == ("I", 2)
    assert "(1 - R0)" in list(sis.endemic.coefficients.values())[-1].text
    rows = {("".join(case.signs), case.r0, case.counts) for case in sis.endemic.cases}
    assert rows == {("+++", "<", (0,)), ("+-+", "<", (0, 2)), ("++-", ">", (1,)), ("+--", ">", (1,))}

    witness = sis.hopf(budget=30).witness
    rates = sympy.Matrix(list(sis.equations.values()))
    matrix = rates.jacobian(sis.states).xreplace(witness)
    assert all(value > 0 for value in witness.values())
    assert rates.xreplace(witness).is_zero_matrix and matrix.trace() == 0 and matrix.det() > 0


def test_relapse_is_linear_and_stable_for_all_parameters():
    relapse = model("majeed_sir_relapse")
    assert relapse.endemic.degree == 1
    assert [each.value for each in relapse.endemic.closed_form.values()] == approx([96.667, 14.167, 7.083], abs=5e-4)
    assert (relapse.endemic.exists.lhs.name, relapse.endemic.exists.op) == ("R0", ">")
    assert relapse.endemic_stability.always is True
    assert (relapse.fold().occurs, relapse.hopf().occurs) == (False, False)


def test_carriers_persist_below_the_threshold():
    carriers = model("naji_carriers").with_values({"alpha_1": "0.01"})
    assert (carriers.endemic.variable.name, carriers.endemic.degree) == ("I", 3)
    assert carriers.next_generation.r0.value < 1
    found = {point.kind: states(point)[-1] for point in carriers.equilibria.endemic}
    assert found == approx({"stable": 41.18996, "saddle": 0.637816}, rel=1e-6)
    agreement.check_endemic(carriers)


def test_awareness_has_one_endemic_equilibrium_or_three():
    awareness = model("mohsen_sis_awareness")
    (point,) = awareness.equilibria.endemic
    assert states(point) == approx([34.377, 51.232, 45.835], abs=5e-4)
    values = {"psi": 40, "gamma": 0.2, "beta": 8, "alpha": 0.9, "theta": 0.006}
    other = awareness.with_values(values | {"a1": 30, "b1": 0.2, "mu": 0.009, "rho": 3, "sigma": 30})
    assert len(other.equilibria.endemic) == 3
    agreement.check_equilibria(other)
    agreement.check_endemic(other)


def test_only_one_of_the_predators_four_equilibria_is_stable():
    found = model("alwan_predator_media").equilibria
    (stable,) = (point for point in found if point.stable)
    assert len(found) == 4 and found.complete
    assert states(stable) == approx([0.107009, 0.771964, 1.623113], abs=1e-6)


def test_a_witness_of_instability_is_an_unstable_equilibrium():
    predator = model("alwan_predator_media")
    found = predator.endemic_stability
    point = {symbol: number(value, {}) for symbol, value in found.witness.items()}
    rates = function(predator.equations.values())
    assert found.always is False and mp.norm(rates(point)) < 1e-50
    assert reference.abscissa(jacobian(rates, point, predator.states)) > -1e-30
