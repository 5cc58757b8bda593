"""The table of thresholds and the map over two parameters."""

import math

import numpy as np
import pytest
from numeric.brute_force import Equilibria

import symbolic_epi as se


def rows(table, name):
    return [(each.regime, pytest.approx(each.high, rel=2e-6), each.ends_at) for each in table.intervals[name]]


def test_the_carriers_model():
    table = se.load("naji_carriers").thresholds(["alpha_1", "gamma_1", "p"], budget=100)
    assert table.intervals["alpha_1"][0].low == 0
    assert rows(table, "alpha_1") == [("bistability", 23 / 800, "transcritical"), ("persistence", math.inf, None)]
    assert rows(table, "gamma_1") == [
        ("persistence", 0.37125, "transcritical"),
        ("bistability", 0.476659, "fold"),
        ("extinction", math.inf, None),
    ]
    assert rows(table, "p") == [("persistence", 1, None)]


@pytest.mark.parametrize("budget", [100, 0])
def test_each_interval_has_its_regime_by_a_search(budget):
    model = se.load("alwan_predator_media")
    intervals = model.thresholds("alpha", budget=budget).intervals["alpha"]
    assert [each.regime for each in intervals] == ["persistence", "oscillation", "persistence", "extinction"]
    peer = Equilibria(model, "alpha")
    for each, value in [(a, 0.999 * a.high) for a in intervals[:-1]] + [(b, 1.001 * b.low) for b in intervals[1:]]:
        infected = [x[2] > 0 for x in peer.at(value, 3) if peer.eigenvalues(x, value).real.max() < 0]
        assert infected == {"persistence": [True], "oscillation": [], "extinction": [False]}[each.regime]


def test_without_births_r0_decides():
    equations = {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I"}
    model = se.Model(equations, values={"beta": 0.001, "gamma": 0.2}, initial={"S": 999, "I": 1, "R": 0})
    assert [row[:2] for row in rows(model.thresholds(), "gamma")] == [("outbreak", 1), ("extinction", math.inf)]


@pytest.mark.parametrize("budget", [100, 0])
def test_the_threshold_and_fold_curves(budget):
    """Endemic points solve 10b I^2 - (9b - 10) I + 1 + a - b = 0."""
    model = se.Model({"I": "b*I*(1 - I) - I - a*I/(1 + 10*I)"}, infected=["I"], values={"a": 1, "b": 1})
    regimes = model.regimes({"b": (0.5, 5), "a": (0.01, 3)}, rows=4, budget=budget)
    curves = {curve.kind: curve.values for curve in regimes.curves}
    assert sorted(curve.kind for curve in regimes.curves) == ["fold", "r0"]
    assert curves["r0"]["b"] == pytest.approx(1 + curves["r0"]["a"])
    a, b = curves["fold"]["a"], curves["fold"]["b"]
    assert (9 * b - 10) ** 2 == pytest.approx(40 * b * (1 + a - b), abs=1e-6)
    assert (a.min(), a.max()) == pytest.approx((1 / 9, 3), rel=1e-3)
    assert [each.regime for each in list(regimes.rows.values())[-1]] == ["extinction", "bistability", "persistence"]


def test_the_hopf_curve():
    model = se.load("alwan_predator_media")
    regimes = model.regimes({"a1": (0.5, 1), "a2": (0.6, 0.9)}, rows=2, budget=100)
    (curve,) = regimes.curves
    assert curve.kind == "hopf"
    assert np.interp(0.75, curve.values["a2"], curve.values["a1"]) == pytest.approx(0.719197, rel=1e-4)
    for a1, a2 in np.array(list(curve.values.values())).T[[0, -1]]:
        peer = Equilibria(model.with_values({"a2": a2}), "a1")
        (endemic,) = [state for state in peer.at(a1, 3) if state.all()]
        assert peer.eigenvalues(endemic, a1).real.max() == pytest.approx(0, abs=1e-8)
