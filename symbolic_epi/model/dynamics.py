"""What holds for all positive solutions of a model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from symbolic_epi.model.base import Declared

if TYPE_CHECKING:
    from symbolic_epi.claims.lyapunov import Candidate
    from symbolic_epi.dynamics.analysis import GlobalDynamics


class GlobalResults(Declared):
    """The part of `Model` that finds and verifies global theorems."""

    def global_dynamics(self, budget: float = 20.0) -> GlobalDynamics:
        """Positivity, boundedness, global stability, persistence and the absence of cycles, for all parameters.

        `budget` is the seconds of processor time for all the searches together.
        """
        from symbolic_epi.dynamics.analysis import global_dynamics

        return global_dynamics(self._declaration, budget)

    def lyapunov(
        self,
        function: Any,
        *,
        at: str | None = None,
        given: Sequence[Any] = (),
        weights: Sequence[Any] = (),
        budget: float = 5.0,
    ) -> Candidate:
        """A candidate's derivative along the flow, its sign, and the theorem that follows from it.

        The function and the hypotheses are in the language of claims, so `endemic(S)` is S at an endemic equilibrium.
        `weights` names unknown positive constants to solve for. `at` is the equilibrium: by default "endemic" if the
        function reads one, else "dfe". `budget` is in seconds for each stage.
        """
        from symbolic_epi.claims.lyapunov import candidate

        return candidate(self._declaration, function, at, given, weights, budget)
