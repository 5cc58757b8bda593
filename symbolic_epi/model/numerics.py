"""The numeric work of a model. Each method imports its module, so that numpy loads only when it is needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from symbolic_epi.formats.declare import Table
from symbolic_epi.model.base import Declared

if TYPE_CHECKING:
    from symbolic_epi.numeric.field import VectorField
    from symbolic_epi.numeric.simulation import Simulation


class Numerics(Declared):
    """The part of `Model` that computes in floating point."""

    def compile(self, values: Table | None = None) -> VectorField:
        """`rhs(t, y)` and `jacobian(t, y)` for scipy, at the model's values with these overrides."""
        from symbolic_epi.numeric.field import vector_field

        return vector_field(self._declaration, values)

    def simulate(self, until: float, starts: Sequence[Table] = (), points: int = 1001) -> Simulation:
        """The solution at so many even times from 0 to `until`. Each of `starts` overrides some initial values."""
        from symbolic_epi.numeric.simulation import simulate

        return simulate(self._declaration, until, starts, points)
