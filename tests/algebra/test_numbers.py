"""Exact numbers, fractions and matrices against sympy and mpmath."""

import pickle
import random

import mpmath
import pytest
import sympy
from flint import fmpq, fmpq_poly
from sympy import Rational, exp, log, sqrt

from symbolic_epi.algebra import matrices, reals
from symbolic_epi.algebra.calculus import Undefined, derivative, substitute
from symbolic_epi.algebra.exact import Exact
from symbolic_epi.algebra.field import Field, is_zero
from symbolic_epi.algebra.inertia import root_inertia
from symbolic_epi.algebra.logic import Relation, Rounded
from symbolic_epi.algebra.nodes import PositiveRoot, SpectralRadius

x, y, z = sympy.symbols("x y z")


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice([x, y, z, Rational(rng.randint(1, 5), rng.randint(1, 3))])
    a, b = random_expression(rng, depth - 1), random_expression(rng, depth - 1)
    options = [a + b, a - b, a * b, a / (1 + b**2), sqrt(a**2 + x), exp(-a / (1 + a**2)), log(y + a**2)]
    return rng.choice(options + [sympy.Max(a, b, evaluate=False)])


@pytest.mark.parametrize("seed", range(40))
def test_fractions_derivatives_and_exact_values_agree_with_mpmath(seed):
    expr = random_expression(random.Random(seed), 3)
    point = {x: Rational(7, 11), y: Rational(13, 7), z: Rational(17, 5)}
    reference = sympy.lambdify([x, y, z], expr, "mpmath")
    with mpmath.workdps(40):
        at = [mpmath.mpf(value.p) / value.q for value in point.values()]
        value, slope = float(reference(*at)), float(mpmath.diff(reference, at, (1, 0, 0)))
    field = Field([expr])
    assert Exact(point).to_float(expr) == pytest.approx(value)
    assert Exact(point).to_float(field.expression(field.reduced(field(expr)))) == pytest.approx(value)
    assert Exact(point).to_float(derivative(expr, x)) == pytest.approx(slope)


@pytest.mark.parametrize(
    ("expr", "zero"),
    [
        (sqrt(x / y) - sqrt(x * y) / y, True),
        (exp(x + y) - exp(x) * exp(y), True),
        (log(x * y**2) - log(x) - 2 * log(y), True),
        (1 / (sqrt(x + 1) - 1) - (sqrt(x + 1) + 1) / x, True),
        (x ** (y + 1) - x * x**y, True),
        (sqrt((x - y) ** 2) - (x - y), False),
        (sqrt(x**2 + 2 * x + 1) - x - 1 - Rational(1, 10**30), False),
    ],
)
def test_zero(expr, zero):
    assert is_zero(expr) is zero


def test_algebraic_zeros_are_exact():
    at = Exact({x: sqrt(2), y: sqrt(3)})
    assert at.sign(x + y - sqrt(5 + 2 * x * y)) == 0
    assert at.sign(x + y - sqrt(5 + 2 * x * y + Rational(1, 10**200))) == -1
    assert Exact({x: 2 * exp(1)}).sign(x * exp(-1) - 2) == 0
    root = at.number(PositiveRoot(1, 0, 0, -2))
    assert reals.sign(root**3 - 2) == 0
    assert float(pickle.loads(pickle.dumps(root))) == pytest.approx(2 ** (1 / 3))
    assert at.to_float(SpectralRadius(0, 2, x, 0)) == pytest.approx((2 * 2**0.5) ** 0.5)


def test_undefined_is_neither_true_nor_false():
    assert Exact({x: Rational(1)}).truth(Relation(1 / (x - 1), "==", 1 / (x - 1))) is None
    with pytest.raises(Undefined):
        substitute(x * y / (x + y), {x: sympy.S.Zero, y: sympy.S.Zero})


@pytest.mark.parametrize(
    ("value", "digits", "truth"),
    [("29.2208", "29.220", True), ("29.2208", "29.221", True), ("29.2208", "29.2200", False)]
    + [("-0.129", "-0.12", True), ("-0.129", "-0.13", True), ("-0.121", "-0.13", False), ("0.00259", "2.5e-3", True)],
)
def test_rounded_or_cut_off(value, digits, truth):
    assert Exact({}).truth(Rounded(Rational(value), digits)) is truth


@pytest.mark.parametrize("seed", range(60))
def test_inertia_of_polynomials_with_known_roots(seed):
    rng = random.Random(seed)
    poly, counts = fmpq_poly([1]), {-1: 0, 0: 0, 1: 0}
    for _ in range(rng.randint(1, 5)):
        real, imaginary = rng.randint(-2, 2), rng.randint(0, 2)
        poly *= fmpq_poly([real**2 + imaginary**2, -2 * real, 1] if imaginary else [-real, 1])
        counts[(real > 0) - (real < 0)] += 2 if imaginary else 1
    assert tuple(root_inertia(poly.coeffs()[::-1])) == tuple(counts.values())


@pytest.mark.parametrize("size", [1, 2, 3, 5, 8, 13])
def test_matrices(size):
    rng = random.Random(size)
    rows = [[rng.choice([0, 1, 2, -3, 5]) + 20 * (i == j) for j in range(size)] for i in range(size)]
    reference = sympy.Matrix(rows)
    assert matrices.characteristic(rows) == reference.charpoly().all_coeffs()
    assert matrices.determinant(rows) == reference.det()
    rhs = [x * k for k in range(1, size + 1)]
    at = Exact({x: Rational(1)})
    solution = [reals.to_sympy(at.number(entry)) for entry in matrices.solve(reference.tolist(), rhs)]
    assert list(reference * sympy.Matrix(solution)) == list(range(1, size + 1))


@pytest.mark.parametrize(("low", "high"), [(0, fmpq(1, 10**9)), (fmpq(6844, 10**4), fmpq(154, 225)), (-3, -2), (7, 99)])
def test_between(low, high):
    assert low < reals.between(low, high) < high
