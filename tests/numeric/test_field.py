import pickle
import random

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import symbolic_epi as se


@pytest.mark.parametrize("name", se.bundled())
def test_compiled_functions_agree_with_sympy(name):
    model = se.load(name)
    field = model.compile()
    rhs = sympy.Matrix(list(model.equations.values())).subs(model.values)
    y = np.random.default_rng(1).uniform(0.5, 20, len(model.states))
    point = dict(zip(model.states, y))
    assert field.rhs(0, y) == pytest.approx(np.array(rhs.subs(point), float).ravel(), rel=1e-12)
    assert field.jacobian(0, y) == pytest.approx(np.array(rhs.jacobian(model.states).subs(point), float), rel=1e-12)


def test_random_formulas_agree_with_sympy():
    chance, (x, y, a, b) = random.Random(0), sympy.symbols("x y a b")

    def formula(depth):
        if not depth:
            return chance.choice([x, y, a, b, -x, -a, sympy.Rational(chance.randint(-5, 5) or 1, 2)])
        u, v, w = (formula(chance.randrange(depth)) for _ in range(3))
        power = (1 + u**2) ** chance.choice([-5, -2, -1, 3, sympy.S.Half, a])
        return chance.choice([u + v - w, u * v * w, -u * v, power, 1 - sympy.exp(-u * u), sympy.log(1 + power), 2 - u])

    point = {x: 0.7, y: 1.3, a: 0.4, b: 1.9}
    for _ in range(40):
        rates = sympy.Matrix([formula(3) + a * b, formula(3)])
        field = se.Model(dict(zip((x, y), rates)), values={a: 0.4, b: 1.9}).compile()
        expected = np.array(sympy.lambdify(list(point), rates.jacobian([x, y]))(*point.values()), float)
        assert field.jacobian(0, [0.7, 1.3]) == pytest.approx(expected, rel=1e-9)
        assert field.jacobian(0, [[0.7], [1.3]])[..., 0] == pytest.approx(expected, rel=1e-9)


def test_a_zero_denominator_among_the_values():
    first, second = se.Model({"x": "x/(a - 1)", "y": "x"}, values={"a": 1}).compile().rhs(0, [2, 0])
    assert np.isinf(first) and second == 2


def test_overrides_reach_scipy_and_leave_the_model_alone():
    model = se.Model({"x": "-k*x"}, values={"k": 1})
    field = model.compile({"k": 0.4})
    end = solve_ivp(field.rhs, (0, 5), [1], jac=field.jacobian, method="LSODA", rtol=1e-10, atol=1e-12).y[0, -1]
    assert end == pytest.approx(np.exp(-2))
    assert model.compile().values == {"k": 1.0}


def test_many_points_at_once_in_a_sparse_model():
    stages = {"x0": "1 - x0^2"} | {f"x{i}": f"x{i - 1} - {i}*x{i}" for i in range(1, 8)}
    field = se.Model(stages).compile()
    y = np.random.default_rng(2).random((8, 9000))
    expected = np.diag([-2 * y[0, -1], *range(-1, -8, -1)]) + np.eye(8, k=-1)
    assert field.jacobian(0, y)[..., -1] == pytest.approx(expected)
    assert field.jacobian(0, list(y[:, -1])) == pytest.approx(expected)
    assert field.rhs(0, y)[3] == pytest.approx(y[2] - 3 * y[3])


def test_an_undefined_entry_is_nan_and_the_others_stand():
    field = se.Model({"S": "-S*I/(S + I)", "I": "1 - I"}).compile()
    first, second = field.rhs(0, [0, 0])
    assert np.isnan(first) and second == 1


def test_compiled_functions_pickle():
    field = se.load("sir").compile()
    assert pickle.loads(pickle.dumps(field.rhs))(0, [1000, 10, 0]) == pytest.approx([-3, 1.9, 1])
    assert pickle.loads(pickle.dumps(field)).jacobian(0, [1000, 10, 0])[1, 1] == pytest.approx(0.19)


def test_a_missing_or_unknown_value_is_named():
    with pytest.raises(se.ModelError, match='"k" has no value'):
        se.Model({"x": "-k*x"}).compile()
    with pytest.raises(se.ModelError, match='Did you mean "beta"'):
        se.load("sir").compile({"betta": 1})
