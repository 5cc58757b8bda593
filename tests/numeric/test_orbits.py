"""Periodic orbits, against normal forms and direct simulation."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import symbolic_epi as se


def rotating(growth):
    """r' = r*growth, at angular speed 2 about (5, 5), where q = r^2."""
    definitions = {"u": "x - 5", "v": "y - 5", "q": "u^2 + v^2", "g": growth}
    return se.Model({"x": "g*u - 2*v", "y": "g*v + 2*u"}, definitions=definitions)


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_normal_form(sign):
    diagram = rotating(f"p - 2 + ({sign})*q").branch("p", (1, 3), budget=100)
    (hopf,) = [point for point in diagram.points if point.kind == "hopf"]
    assert (hopf.value, hopf.frequency) == pytest.approx((2, 2))
    assert hopf.first_lyapunov == pytest.approx(sign)  # 2*sign/frequency, with an eigenvector of length 1
    (orbits,) = diagram.orbits
    assert orbits.period == pytest.approx(np.pi, rel=1e-7)
    assert orbits.amplitude["x"] ** 2 == pytest.approx(sign * (2 - orbits.values), rel=1e-4)
    assert orbits.multiplier == pytest.approx(np.exp(-2 * np.pi * (orbits.values - 2)), rel=1e-4)
    assert (orbits.stable == (sign < 0)).all() and orbits.end == "range"


def test_orbits_turn_stable_at_a_fold_of_cycles():
    (orbits,) = rotating("p - 2 + 2*q - q^2").branch("p", (0.5, 2.5), budget=0).orbits
    square = orbits.amplitude["y"] ** 2
    assert orbits.values == pytest.approx(2 - 2 * square + square**2, abs=1e-4)
    assert (orbits.stable == (square > 1)).all() and orbits.stable.any() and not orbits.stable.all()


def test_a_family_ends_where_a_state_would_turn_negative():
    (orbits,) = rotating("p - 2 - q/25").branch("p", (1, 4), budget=100).orbits
    assert (orbits.end, orbits.values[-1]) == ("boundary", pytest.approx(3, abs=1e-3))
    assert orbits.stable.all()


def test_a_family_between_two_hopf_points_comes_once():
    (orbits,) = rotating("(p - 1)*(2 - p) - q").branch("p", (0.5, 3), budget=100).orbits
    assert (orbits.end, orbits.values[-1]) == ("hopf", pytest.approx(2, abs=0.01))


@pytest.mark.parametrize(("name", "ends", "value"), [("a1", (0.6, 1), 0.6), ("a2", (0.9, 1.3), 1.3)])
def test_the_predator_model_against_simulation(name, ends, value):
    model = se.load("alwan_predator_media")
    (orbits,) = model.branch(name, ends, budget=100).orbits
    assert orbits.stable.all() and orbits.values[-1] == pytest.approx(value)
    field = model.compile({name: value})

    def logarithmic(t, z):
        return field.rhs(t, np.exp(z)) / np.exp(z)

    def peak(t, z):
        return logarithmic(t, z)[2]

    peak.direction = -1
    run = solve_ivp(logarithmic, (0, 3500), np.log([0.1, 0.8, 3]), "LSODA", events=peak, rtol=1e-10, atol=1e-10)
    times, peaks = run.t_events[0], np.exp(run.y_events[0][:, 2])
    assert orbits.period[-1] == pytest.approx(times[-1] - times[-2], rel=1e-4)
    assert orbits.maximum["I"][-1] == pytest.approx(peaks[-1], rel=1e-4)
    changes = np.diff(peaks)
    late = np.flatnonzero(abs(changes) > 1e-4)[-1]
    assert orbits.multiplier[-1] == pytest.approx(changes[late] / changes[late - 1], rel=0.01)
