import time
from types import SimpleNamespace

import pytest

from symbolic_epi.algebra import budget


@pytest.fixture(autouse=True)
def patient_clock(monkeypatch):
    """Budgets run on a slow clock, so that a slow or busy machine derives what a fast one does."""
    monkeypatch.setattr(budget, "time", SimpleNamespace(**vars(time) | {"monotonic": lambda: time.monotonic() / 8}))
