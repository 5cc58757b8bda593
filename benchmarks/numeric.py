"""Compiled Jacobians beside sympy's lambdify, the time of a diagram, and the memory of a sweep."""

import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy

import symbolic_epi as se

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
import resource, sys, time, numpy, symbolic_epi as se
model = se.load("naji_carriers")
model.sweep({{"a": [1]}})
start = time.process_time()
model.sweep({{"alpha_1": numpy.linspace(0.01, 1, 1000), "gamma_1": numpy.linspace(0.01, 1, {count} // 1000)}})
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.process_time() - start, peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


def run() -> None:
    print("## Numerics\n\nTimes are processor times, each the least of several runs.\n")
    # A child's peak memory starts from its parent's, so the sweeps go before this process has grown.
    for table in (_sweeps, _diagrams, _jacobians):
        table()
        print()


def _in_a_new_process(code: str) -> list[float]:
    runs = (subprocess.run([sys.executable, "-c", code], capture_output=True, check=True) for _ in range(3))
    return min(list(map(float, each.stdout.split())) for each in runs)


def _sweeps() -> None:
    print("| sweep of R0, carriers model | time | peak memory of the process |\n| --- | --- | --- |")
    for count in (10**6, 10**7):
        seconds, megabytes = _in_a_new_process(_SWEEP.format(count=count))
        print(f"| {count:,} points | {seconds:.3f} s | {megabytes:.0f} MB |")


def _diagrams() -> None:
    print("| diagram, after the imports | parameter | special points | periodic orbits | time |\n" + "| --- " * 5 + "|")
    for name, (parameter, *ends) in DIAGRAMS.items():
        seconds, points, orbits = _in_a_new_process(_DIAGRAM.format(name=name, parameter=parameter, ends=ends))
        print(f"| {name} | {parameter} from {ends[0]} to {ends[1]} | {points:.0f} | {orbits:.0f} | {seconds:.2f} s |")


def _jacobians() -> None:
    print("| Jacobian | one call | `lambdify` | ratio | 10⁶ points | `lambdify` | ratio |\n" + "| --- " * 7 + "|")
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
        calls = f"{call * 1e6:.1f} µs | {plain_call * 1e6:.1f} µs | {plain_call / call:.1f}"
        print(f"| {name} | {calls} | {batch:.3f} s | {plain_batch:.3f} s | {plain_batch / batch:.1f} |")


def _stacked(entries: Callable[..., list], *arguments: object) -> np.ndarray:
    return np.array(np.broadcast_arrays(*entries(*arguments)))


def _least(number: int, *functions: Callable[[], object]) -> list[float]:
    """In turns, so that a change in the machine's load falls on all alike."""
    rounds = [[timeit.timeit(each, timer=time.process_time, number=number) for each in functions] for _ in range(7)]
    return list(np.min(rounds, axis=0) / number)
