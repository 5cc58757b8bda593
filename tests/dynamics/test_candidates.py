"""A user's own Lyapunov function."""

import json

import pytest
import sympy
from dynamics import solver, textbook

from symbolic_epi.cli import main
from symbolic_epi.errors import ModelError

AMPLE = 120


def volterra(state):
    return f"({state} - endemic({state}) - endemic({state})*log({state}/endemic({state})))"


def candidate(name, function, **keys):
    return textbook.model(name).lyapunov(function, budget=AMPLE, **keys)


def at_an_equilibrium(model):
    """Parameters, the endemic equilibrium under starred names, and some other state."""
    values = {p: sympy.Rational(k + 2, 11) for k, p in enumerate(model.parameters)} | {model.symbols["beta"]: 40}
    (point,) = model.with_values(values).equilibria.endemic
    stars = {sympy.Symbol(f"{state}_star"): value for state, value in point.state.items()}
    return values | stars | {state: 0.3 + 0.4 * k for k, state in enumerate(model.states)}


CASES = [
    ("seir", f"{volterra('S')} + a*{volterra('E')} + b*{volterra('I')}", ["a", "b"], "proved"),
    ("sis", f"(S + I - endemic(S) - endemic(I))^2/2 + c*{volterra('I')}", ["c"], "proved"),
    ("seir", f"{volterra('S')} + {volterra('E')} + {volterra('I')}", [], "refuted"),
    ("sis", "(S - endemic(S))^2 + (I - endemic(I))^2", [], "refuted"),
]


@pytest.mark.parametrize(("name", "function", "weights", "sign"), CASES)
def test_derivative_is_that_of_the_chain_rule(name, function, weights, sign):
    model, found = textbook.model(name), candidate(name, function, weights=weights)
    rate = sum(found.function.diff(state) * flow for state, flow in model.equations.items())
    at = at_an_equilibrium(model)
    assert float(found.derivative.subs(at)) == pytest.approx(float(rate.subs(at)), rel=1e-9)
    assert found.sign.verdict == sign
    assert (found.certificate is not None) == (sign == "proved")
    if sign == "refuted":
        assert solver.rests(model, found.sign.witness, "_star")
        assert rate.subs({sympy.Symbol(k): value for k, value in found.sign.witness.items()}) > 0


def test_weights_are_korobeinikovs():
    found, at = candidate(*CASES[0][:2], weights="a, b"), at_an_equilibrium(textbook.model("seir"))
    a, b, mu, sigma = sympy.symbols("a b mu sigma")
    assert found.weights[a] == 1
    assert float(found.weights[b].subs(at)) == pytest.approx(float(((mu + sigma) / sigma).subs(at)))
    assert "(3 - " in str(found)
    assert found.certificate.verify()


def test_linear_function_falls_on_the_attracting_region_only():
    found = candidate("seir", "E + c*I", weights=["c"], given=["R0 < 1"])
    assert found.sign.verdict == "refuted"
    assert found.certificate is not None
    assert candidate("seir", "E + c*I", weights=["c"], given=["R0 < 1", "S <= Lambda/mu"]).sign
    assert candidate("seir", "E + c*I", weights=["c"], given=["S <= Lambda/mu"]).certificate is None


def test_falling_function_that_is_not_definite_proves_nothing():
    found = candidate("epidemic", "S + I")
    assert found.sign
    assert found.certificate is None


def test_sign_of_a_long_derivative_as_a_claim():
    function = " + ".join(
        [
            volterra("S"),
            volterra("I1"),
            f"endemic(S)*(beta2*endemic(I2) + beta3*endemic(I3))/(g1*endemic(I1))*{volterra('I2')}",
            f"endemic(S)*beta3*endemic(I3)/(g2*endemic(I2))*{volterra('I3')}",
        ]
    )
    model = textbook.model("staged3")
    assert model.check(f"rate({function}) <= 0", budget=AMPLE)
    assert model.check(f"rate({function} + {volterra('I3')}) <= 0", budget=AMPLE).verdict == "refuted"


@pytest.mark.parametrize(
    ("function", "keys", "cause"),
    [
        ("S + J", {}, '"J" occurs nowhere'),
        ("S +", {}, "ends too early"),
        ("beta", {}, "reads no state"),
        ("c^2*I", {"weights": ["c"]}, "linear in its unknown weights"),
        ("I", {"weights": ["c"]}, "does not occur"),
        ("mu*I", {"weights": ["mu"]}, "cannot be an unknown weight"),
        ("I", {"at": "E9"}, "not a point"),
        ("I", {"given": ["stable()"]}, "must be relations"),
    ],
)
def test_bad_input(function, keys, cause):
    with pytest.raises(ModelError, match=cause):
        candidate("sir", function, **keys)


def test_command(capsys):
    arguments = ["lyapunov", "sir", f"{volterra('S')} + c*{volterra('I')}", "--weights", "c", "--budget", "120"]
    assert main([*arguments, "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["weights"], found["sign"]["verdict"]) == ({"c": "1"}, "proved")
    assert main(["lyapunov", "sir", "S + J"]) == 2
