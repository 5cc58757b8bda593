"""Solutions by scipy and sympy alone, for judging the theorems from outside."""

import numpy as np
import sympy
from scipy.integrate import odeint


def numeric(model, values):
    """The right-hand side at these values, which are given by name."""
    numbers = {symbol: values[symbol.name] for symbol in model.parameters}
    return sympy.lambdify([model.states], [rate.subs(numbers) for rate in model.equations.values()], "math")


def tail(model, values, start, until=4000.0):
    """The last fifth of a solution, one row for each state. Logarithms keep a state's deep troughs accurate."""
    rates = numeric(model, values)

    def of_logarithms(logs, _):
        state = np.exp(np.clip(logs, -200, 60))
        return np.array(rates(state)) / state

    times = np.r_[0.0, np.linspace(0.8 * until, until, 1500)]
    return np.exp(np.minimum(odeint(of_logarithms, np.log(start), times, rtol=1e-8, atol=1e-8, mxstep=10**6)[1:].T, 60))


def tails(model, values, count=3, until=4000.0):
    starts = np.random.default_rng(1).lognormal(-0.5, 1.5, (count, len(model.states)))
    return [tail(model, values, start, until) for start in starts]


def rests(model, witness, suffix):
    """Whether the states with this suffix in their names are a positive equilibrium, in exact arithmetic."""
    at = {symbol: witness[symbol.name] for symbol in model.parameters}
    state = {x: witness[f"{x}{suffix}"] for x in model.states}
    rates = [sympy.N(rate.subs(at | state), 50, chop=True) for rate in model.equations.values()]
    return all(value > 0 for value in state.values()) and all(abs(rate) < 1e-40 for rate in rates)
