"""Sensitivity indices, against values that can be worked out by hand."""

import numpy as np
import pytest
from scipy import stats

import symbolic_epi as se

MODEL = se.Model({"x": "a + b + c - x"}, values={"a": 1, "b": 1, "c": 1})


def test_elasticities_of_r0():
    model = se.load("sir")
    gamma, mu = (float(model.values[model.symbols[name]]) for name in ("gamma", "mu"))
    expected = {"beta": 1, "Lambda": 1, "gamma": -gamma / (gamma + mu), "mu": -1 - mu / (gamma + mu)}
    assert model.sensitivity().indices == {"elasticity": pytest.approx(expected)}


def test_elasticities_against_finite_differences():
    model = se.load("mohsen_sis_awareness")  # its disease-free point needs a root

    def logarithm(name, factor):
        changed = model.with_values({name: model.values[model.symbols[name]] * factor})
        return np.log(float(changed.r0.subs(changed.values)) - 1)

    for name, index in model.sensitivity("R0 - 1").indices["elasticity"].items():
        assert index == pytest.approx((logarithm(name, 1.00001) - logarithm(name, 0.99999)) / 2e-5, rel=1e-5)


def test_sobol_indices_of_a_product():
    """For ab on (0, 1)^2 the variance is 7/144, of which each factor alone explains 3/144. That of c is 12/144."""
    result = MODEL.sensitivity("a*b + c", method="sobol", ranges=dict.fromkeys("abc", (0, 1)))
    assert result.indices["first_order"] == pytest.approx({"a": 3 / 19, "b": 3 / 19, "c": 12 / 19}, abs=0.005)
    assert result.indices["total"] == pytest.approx({"a": 4 / 19, "b": 4 / 19, "c": 12 / 19}, abs=0.005)
    low, high = result.intervals["total"]["c"]
    assert low < 12 / 19 < high < low + 0.02


def test_prcc_against_residuals_of_another_sample():
    result = MODEL.sensitivity("a^3/b + c/5", method="prcc", ranges=dict.fromkeys("abc", (1, 2)), samples=20_000)
    a, b, c = inputs = np.random.default_rng(5).uniform(1, 2, (3, 100_000))
    ranks = stats.rankdata([*inputs, a**3 / b + c / 5], axis=1)
    for k, name in enumerate("abc"):
        others = np.column_stack([*np.delete(ranks[:3], k, axis=0), np.ones(len(a))])
        residuals = [y - others @ np.linalg.lstsq(others, y, rcond=None)[0] for y in (ranks[k], ranks[3])]
        assert result.indices["prcc"][name] == pytest.approx(np.corrcoef(residuals)[0, 1], abs=0.02)


def test_ranges_keep_to_the_assumptions():
    model = se.Model({"x": "p*a - x"}, values={"p": 0.9, "a": 2}, assume=["p < 1"])
    assert model.sensitivity("p*a", method="prcc").ranges == {"a": (1.5, 2.5), "p": (pytest.approx(0.675), 1)}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"of": "log(a - 1)", "method": "prcc"}, "undefined at"),
        ({"of": "a - b"}, "is 0 at these values"),
        ({"of": "z"}, "not a parameter"),
        ({"of": "a", "method": "fast"}, "not a method"),
        ({"of": "a", "method": "sobol", "samples": 3}, "number of samples"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(se.ModelError, match=words):
        MODEL.sensitivity(**options)
