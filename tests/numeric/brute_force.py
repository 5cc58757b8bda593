"""Equilibria and their stability by sympy's lambdify and scipy's root finder, with no code of ours."""

import itertools

import numpy as np
import sympy
from scipy.optimize import root


class Equilibria:
    """Of a model without conserved totals or counters, while one parameter varies."""

    def __init__(self, model, name):
        parameter = model.symbols[name]
        others = {symbol: value for symbol, value in model.values.items() if symbol != parameter}
        real = {state: sympy.Dummy(real=True) for state in model.states}
        rates = sympy.Matrix(list(model.equations.values())).xreplace(others | real)
        arguments = [list(real.values()), parameter]
        self.rates = sympy.lambdify(arguments, list(rates), cse=True)
        self.jacobian = sympy.lambdify(arguments, rates.jacobian(arguments[0]), cse=True)
        self.size = len(real)

    def eigenvalues(self, state, value):
        return np.linalg.eigvals(np.array(self.jacobian(np.array(state), value), float))

    def error(self, state, value):
        """The largest rate, as a share of what a change of the states by their own size would make of it."""
        state = np.array(state)
        scale = abs(np.array(self.jacobian(state, value), float)) @ state
        return (abs(np.array(self.rates(state, value))) / (scale + 1e-300)).max()

    def at(self, value, guesses=6):
        """Each non-negative equilibrium found, from random guesses with every choice of zero states."""
        random, found = np.random.default_rng(0), []
        for present in map(np.array, itertools.product([False, True], repeat=self.size)):
            for _ in range(guesses * (8 if present.all() else 1)):
                start = random.uniform(-3, 9) + random.uniform(-4, 0, present.sum())
                with np.errstate(all="ignore"):
                    state = self._solved(present, start, value)
                    is_new = not any(np.allclose(state, other, rtol=1e-5, atol=0) for other in found)
                    if is_new and (state[present] > 1e-9).all() and self.error(state, value) < 1e-10:
                        found.append(state)
        return found

    def _solved(self, present, start, value):
        state = np.zeros(self.size)

        def per_capita(logarithms):
            state[present] = np.exp(logarithms.clip(-30, 25))
            return np.array(self.rates(state, value), float)[present] / state[present]

        if present.any():
            per_capita(root(per_capita, start, tol=1e-13, options={"maxfev": 150}).x)
        return state


def on_diagram(diagram, value):
    """Each equilibrium of the diagram at this value, roughly, and whether it is stable."""
    for branch in diagram.branches:
        states = np.array(list(branch.states.values())).T
        for k in np.flatnonzero((branch.values[:-1] < value) != (branch.values[1:] < value)):
            share = (value - branch.values[k]) / (branch.values[k + 1] - branch.values[k])
            yield states[k] + share * (states[k + 1] - states[k]), branch.stable[k] or branch.stable[k + 1]


def assert_agrees(model, diagram, values, guesses=6):
    """Every listed point is an equilibrium with the right stability, and none that a search finds is missing."""
    peer = Equilibria(model, diagram.parameter)
    special = [point.value for point in diagram.points]
    for branch in diagram.branches:
        for value, stable, *state in zip(branch.values, branch.stable, *branch.states.values()):
            if value > 0 and not np.isclose(special, value, rtol=1e-6).any() and max(state) < 1e12:
                assert peer.error(state, value) < 1e-7, (value, state)
                spectrum = peer.eigenvalues(state, value)
                if abs(leading := spectrum.real.max()) > 1e-10 * abs(spectrum).max():
                    assert (leading < 0) == stable, (value, state, leading)
    for value in values:
        listed = list(on_diagram(diagram, value))
        for state in peer.at(value, guesses):
            assert any(np.allclose(state, own, rtol=0.1, atol=0) for own, _ in listed), (value, state, listed)
