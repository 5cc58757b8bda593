"""Compiled Jacobians beside sympy's lambdify, the time of a diagram, and the memory of a sweep."""

import sys
import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy

import symbolic_epi as se
from benchmarks.processes import row, table, timed

DIAGRAMS = {
    "naji_sis_treatment": ("lambda", 0, 1),
    "majeed_sir_relapse": ("alpha", 0, 2),
    "mohsen_sis_awareness": ("beta", 0, 0.5),
    "naji_carriers": ("gamma_1", 0, 1),
    "alwan_predator_media": ("a1", 0, 3),
}
_DIAGRAM = """
import time, scipy.linalg, scipy.sparse.linalg, symbolic_epi.numeric.diagram, symbolic_epi as se
model = se.load({name!r})
start = time.process_time()
diagram = model.branch({parameter!r}, {ends!r})
print(time.process_time() - start, len(diagram.points), sum(len(each.values) for each in diagram.orbits))
"""
_SWEEP = """
import time, numpy, symbolic_epi as se
model = se.load("naji_carriers")
model.sweep({{"a": [1]}})
start = time.process_time()
model.sweep({{"alpha_1": numpy.linspace(0.01, 1, 1000), "gamma_1": numpy.linspace(0.01, 1, {count} // 1000)}})
print(time.process_time() - start)
"""


def run() -> None:
    print("## Numerics\n\nTimes are processor times, each the least of several runs.\n")
    # A child's peak memory starts from its parent's, so the sweeps go before this process has grown.
    for part in (_sweeps, _diagrams, _jacobians):
        part()
        print()


def _in_a_new_process(code: str) -> list[float]:
    """The numbers that it prints, and its peak memory."""
    runs = (timed([sys.executable, "-c", code]) for _ in range(3))
    return min([*map(float, each.output.split()), each.megabytes] for each in runs)


def _sweeps() -> None:
    table("sweep of R0, carriers model", "time", "peak memory of the process")
    for count in (10**6, 10**7):
        seconds, megabytes = _in_a_new_process(_SWEEP.format(count=count))
        row(f"{count:,} points", f"{seconds:.3f} s", f"{megabytes:.0f} MB")


def _diagrams() -> None:
    table("diagram, after the imports", "parameter", "special points", "periodic orbits", "time")
    for name, (parameter, *ends) in DIAGRAMS.items():
        seconds, points, orbits, _ = _in_a_new_process(_DIAGRAM.format(name=name, parameter=parameter, ends=ends))
        row(name, f"{parameter} from {ends[0]} to {ends[1]}", int(points), int(orbits), f"{seconds:.2f} s")


def _jacobians() -> None:
    table("Jacobian", "one call", "`lambdify`", "ratio", "10⁶ points", "`lambdify`", "ratio")
    for name in DIAGRAMS:
        model = se.load(name)
        ours, values = model.compile().jacobian, [float(model.values[p]) for p in model.parameters]
        matrix = sympy.Matrix(list(model.equations.values())).jacobian(model.states)
        # A matrix with a constant entry does not broadcast, so for many points the peer's entries are stacked.
        single, listed = (sympy.lambdify([model.states, model.parameters], each) for each in (matrix, list(matrix)))
        many = np.random.default_rng(0).uniform(1, 50, (len(model.states), 10**6))
        one = many[:, 0].copy()
        np.testing.assert_allclose(ours(0, one), single(one, values), rtol=1e-10)
        call, plain_call = _least(20_000, partial(ours, 0, one), partial(single, one, values))
        batch, plain_batch = _least(1, partial(ours, 0, many), partial(_stacked, listed, many, values))
        calls = f"{call * 1e6:.1f} µs", f"{plain_call * 1e6:.1f} µs", f"{plain_call / call:.1f}"
        row(name, *calls, f"{batch:.3f} s", f"{plain_batch:.3f} s", f"{plain_batch / batch:.1f}")


def _stacked(entries: Callable[..., list], *arguments: object) -> np.ndarray:
    return np.array(np.broadcast_arrays(*entries(*arguments)))


def _least(number: int, *functions: Callable[[], object]) -> list[float]:
    """In turns, so that a change in the machine's load falls on all alike."""
    rounds = [[timeit.timeit(each, timer=time.process_time, number=number) for each in functions] for _ in range(7)]
    return list(np.min(rounds, axis=0) / number)
