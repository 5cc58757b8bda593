import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import symbolic_epi as se

SIR = {"S": "-beta*S*I/N", "I": "beta*S*I/N - gamma*I", "R": "gamma*I"}


@pytest.mark.parametrize("size, seed", [(1, 1e-9), (1e3, 1), (1e9, 1)])
def test_final_size_at_any_population(size, seed):
    model = se.Model(
        SIR, values={"beta": 0.5, "gamma": 0.2, "N": size}, initial={"S": f"N - {seed}", "I": seed, "R": 0}
    )
    result = model.simulate(1000)
    escaped = -lambertw(-2.5 * (1 - seed / size) * np.exp(-2.5)).real / 2.5
    assert result.t[-1] == 1000
    assert result.states["S"][-1] / size == pytest.approx(escaped, rel=1e-7)


def test_the_second_outbreak_comes_on_time_after_a_deep_trough():
    model = se.Model({"S": "mu - mu*S - 2*S*I", "I": "2*S*I - I"}, values={"mu": 0.0005}, initial={"S": 1, "I": 1e-3})

    def in_logarithms(t, y):
        return [0.0005 * (1 - y[0]) - 2 * y[0] * np.exp(min(y[1], 0)), 2 * y[0] - 1]

    result = model.simulate(2500)
    exact = solve_ivp(in_logarithms, (0, 2500), [1, np.log(1e-3)], t_eval=result.t, rtol=1e-11, atol=1e-13, max_step=1)
    assert result.states["I"].min() < 1e-100 and result.states["I"][500:].max() > 0.01
    assert np.log(result.states["I"]) == pytest.approx(exact.y[1], abs=1e-4)


def test_robertsons_stiff_problem():
    rates = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    end = [values[-1] for values in se.Model(rates, initial={"a": 1, "b": 0, "c": 0}).simulate(40).states.values()]
    assert end == pytest.approx([0.7158270687, 9.185534765e-6, 0.2841637457], rel=1e-7)


def test_a_state_under_a_root_may_reach_zero():
    result = se.Model({"x": "-sqrt(x)"}, initial={"x": 1}).simulate(4, points=5)
    assert result.states["x"] == pytest.approx([1, 0.25, 0, 0, 0], abs=1e-8)


def test_a_state_that_decays_into_rounding_error():
    model = se.Model({"x": "1 - 3*x", "y": "(1 - 3*x)*7 - y"}, initial={"x": 0, "y": 1})
    result = model.simulate(500)
    assert result.states["y"] == pytest.approx(4.5 * np.exp(-result.t) - 3.5 * np.exp(-3 * result.t), abs=1e-7)


@pytest.mark.parametrize(
    "rate, start, message",
    [
        ("x^2", 1, r"blows up: x reaches .* at t = 1\b"),
        ("-1/x", 1, "cannot go on from t = 0.5"),
        ("log(x) - 1", 1, "cannot go on from t = 0.596"),
        ("1/x", 0, "undefined at the initial values"),
    ],
)
def test_failure_is_reported(rate, start, message):
    with pytest.raises(se.ModelError, match=message):
        se.Model({"x": rate}, initial={"x": start}).simulate(3)


def test_several_starts_and_their_table():
    model = se.Model({"x": "-x", "y": "x - 1"}, initial={"x": 1})
    result = model.simulate(2, starts=[{"x": 2}, {"y": 5}], points=3)
    assert [run["x"][-1] for run in result.runs] == pytest.approx([2 * np.exp(-2), np.exp(-2)])
    assert result.to_csv().splitlines()[0::4] == ["run,t,x,y", "2,0.0,1.0,5.0"]
    assert result.warnings == ("start 1: no initial value for y: 0 is used", "start 1: y is negative at t = 2")
