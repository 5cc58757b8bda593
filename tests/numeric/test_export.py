"""Exported source is run, and compared with sympy's own evaluation of the model."""

import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import symbolic_epi as se

AWKWARD = se.Model(
    {
        "S": "lambda - β*S*I/(1 + end*sqrt(I)) - pi*S + min(gamma*I, E, 3)",
        "I": "β*S*I/(1 + end*sqrt(I)) - (pi + double)*I - min(gamma*I, E, 3)",
        "i": "1/3 - i + I*(t*exp(-I/7)*log(1 + S) - abs(y - S)*i^(3/2) - (if - S/4)^2/T - (1/2)^i)",
    },
    name='*/ "a" \\\n#include <none>',
    infected=["I"],
    disease_free={"S": "lambda/pi"},
    values={
        "lambda": 2,
        "β": 0.3,
        "end": 1,
        "pi": 0.1,
        "gamma": 0.2,
        "E": 5,
        "double": 1e-3,
        "t": 2,
        "y": 1,
        "if": 3,
        "T": 90,
    },
    initial={"S": 10, "I": 2, "i": 1},
)
SOURCES = ["awkward", "naji_carriers", "mohsen_sis_awareness", "host_vector", "groups_three"]


@cache
def case(name):
    """The model, and its rates, Jacobian and R0 at the initial values."""
    path = Path(__file__).parents[1] / "models" / f"{name}.toml"
    model = AWKWARD if name == "awkward" else se.load(path if path.exists() else name)
    model = model.with_values({state: 1.5 + k for k, state in enumerate(model.states)})
    real = {state: sympy.Dummy(positive=True) for state in model.states}
    rates = sympy.Matrix(list(model.equations.values())).xreplace(model.values | real)
    start = {real[state]: value for state, value in model.initial.items()}
    entries = [*rates.subs(start), *rates.jacobian(list(real.values())).subs(start)]
    return model, [*map(float, entries), float(model.next_generation.r0)]


def run(tool, *arguments, folder):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    return subprocess.run([tool, *arguments], cwd=folder, capture_output=True, text=True, check=True).stdout


def assert_prints(output, expected):
    assert list(map(float, output.split())) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("name", SOURCES)
def test_python(name):
    model, expected = case(name)
    exec(model.export("python"), scope := {})
    y = scope["INITIAL"]
    assert [*scope["rhs"](0, y), *scope["jacobian"](0, y).flat, scope["r0"]()] == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("name", SOURCES)
def test_c(name, tmp_path):
    model, expected = case(name)
    main = """#include <stdio.h>
    int main(void) {
        double out[N_STATES * (N_STATES + 1) + 1];
        rhs(0, INITIAL, PARAMETERS, out);
        jacobian(0, INITIAL, PARAMETERS, out + N_STATES);
        out[N_STATES * (N_STATES + 1)] = r0(PARAMETERS);
        for (unsigned k = 0; k < sizeof out / sizeof *out; k++) printf("%.17g ", out[k]);
    }"""
    (tmp_path / "model.c").write_text(model.export("c") + main)
    run("gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "model.c", "-lm", folder=tmp_path)
    assert_prints(run(str(tmp_path / "a.out"), folder=tmp_path), expected)


@pytest.mark.parametrize("name", SOURCES[::2])
def test_r(name, tmp_path):
    model, expected = case(name)
    main = 'cat(sprintf("%.17g", c(rhs(0, initial)[[1]], t(jacobian(0, initial)), r0())))'
    (tmp_path / "model.R").write_text(model.export("r") + main)
    assert_prints(run("Rscript", "model.R", folder=tmp_path), expected)


@pytest.mark.parametrize("name", SOURCES[::2])
def test_octave(name, tmp_path):
    model, expected = case(name)
    (tmp_path / "model.m").write_text(model.export("matlab"))
    main = (
        "m = model(); y = m.initial; p = m.parameters; printf('%.17g ', m.rhs(0, y, p), m.jacobian(0, y, p)', m.r0(p))"
    )
    assert_prints(run("octave-cli", "--norc", "--eval", main, folder=tmp_path), expected)


@pytest.mark.parametrize("name", SOURCES[:3])
def test_xppaut(name, tmp_path):
    model, expected = case(name)
    (tmp_path / "model.ode").write_text(model.export("xppaut"))
    run("xppaut", "model.ode", "-silent", folder=tmp_path)
    time, *states, r0 = np.loadtxt(tmp_path / "output.dat")[10]
    start = list(map(float, model.initial.values()))
    assert states == pytest.approx(solve_ivp(model.compile().rhs, (0, time), start, rtol=1e-10).y[:, -1], rel=1e-4)
    assert r0 == pytest.approx(expected[-1], rel=1e-6)


def test_julia_has_the_formulas_of_python():
    """No Julia is needed: with its dots dropped and its indices shifted, a line of it is Python."""
    model, expected = case("naji_carriers")
    scope = {"y": [None, *map(float, model.initial.values())], "dy": {}, "jac": {}}
    scope["p"] = [None, *(float(model.values[parameter]) for parameter in model.parameters)]
    for line in model.export("julia").split("function r0")[0].splitlines():
        if line.startswith("    ") and " = " in line:
            exec(line.strip().replace(".*", "*").replace("./", "/").replace(".^", "**").replace("^", "**"), scope)
    assert [*scope["dy"].values(), *scope["jac"].values()] == pytest.approx(expected[:-1])


def test_a_model_without_r0_or_values_is_still_exported():
    source = se.Model({"x": "a - x"}).export("python")
    exec(source, scope := {})
    assert "R0 is left out" in source and scope["rhs"](0, [1], {"a": 3}) == [2]


def test_an_unknown_target():
    with pytest.raises(se.ModelError, match='Did you mean "julia"'):
        AWKWARD.export("jula")
