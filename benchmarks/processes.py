"""Timing whole processes, as someone at a shell would."""

import math
import os
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

COMMAND = (sys.executable, "-m", "symbolic_epi")
PAPERS = ("naji_sis_treatment", "mohsen_sis_awareness", "majeed_sir_relapse", "alwan_predator_media", "naji_carriers")


class Run(NamedTuple):
    seconds: float  # by the clock; infinite if it was ended at the limit, and NaN if it failed
    megabytes: float
    output: str


def timed(command: Sequence[str], limit: float = 60) -> Run:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        (timer := threading.Timer(limit, process.kill)).start()
        output = process.stdout.read() if process.stdout else ""
        timer.cancel()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    seconds = math.inf if seconds >= limit else math.nan if process.returncode else seconds
    return Run(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output)


def fastest(commands: Mapping[str, Sequence[str]], rounds: int = 3, limit: float = 60) -> dict[str, Run]:
    """The commands take turns, so that a busy spell slows them alike. One that takes over 5 s runs once."""
    best: dict[str, Run] = {}
    for _ in range(rounds):
        for name, command in commands.items():
            if name not in best or best[name].seconds < 5:
                run = timed(command, limit)
                best[name] = min(best.get(name, run), run)
    return best


def table(*headings: str) -> None:
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
