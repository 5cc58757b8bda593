"""Models of any size, as the sections of a model file."""

from random import Random
from typing import Any


def stages(count: int) -> dict[str, Any]:
    """Staged progression, with rates of its own for each stage."""
    numbers = range(1, count + 1)
    incidence = f"S*({' + '.join(f'beta_{k}*I_{k}' for k in numbers)})"
    equations = {"S": f"Lambda - {incidence} - mu*S"}
    for k in numbers:
        equations[f"I_{k}"] = f"{f'g_{k - 1}*I_{k - 1}' if k > 1 else incidence} - (g_{k} + d_{k} + mu)*I_{k}"
    rates = {f"{name}_{k}": rate for k in numbers for name, rate in (("beta", 0.0001), ("g", 0.5), ("d", 0.002))}
    infected = [f"I_{k}" for k in numbers]
    return {"infected": infected, "equations": equations, "values": {"Lambda": 10, "mu": 0.01, **rates}}


def groups(count: int) -> dict[str, Any]:
    """SIR in groups with a general contact matrix."""
    numbers, random = range(1, count + 1), Random(0)
    equations, values = {}, {"mu": 0.02}
    for i in numbers:
        incidence = f"S_{i}*({' + '.join(f'beta_{i}_{j}*I_{j}' for j in numbers)})"
        equations[f"S_{i}"] = f"Lambda_{i} - {incidence} - mu*S_{i}"
        equations[f"I_{i}"] = f"{incidence} - (gamma_{i} + mu)*I_{i}"
        values |= {f"Lambda_{i}": random.randint(1, 5), f"gamma_{i}": random.randint(10, 40) / 100}
        values |= {f"beta_{i}_{j}": random.randint(1, 99) / 100_000 for j in numbers}
    return {"infected": [f"I_{i}" for i in numbers], "equations": equations, "values": values}
