"""Checking statements against a model."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, overload

from symbolic_epi.declaration import Claim
from symbolic_epi.errors import ModelError
from symbolic_epi.model.base import Declared

if TYPE_CHECKING:
    from symbolic_epi.claims.verdict import Verdict


class Claims(Declared):
    """The part of `Model` that proves and refutes."""

    @overload
    def check(self, says: list[Any] | tuple[Any, ...] | None = None, *, budget: float = 5.0) -> "list[Verdict]": ...

    @overload
    def check(self, says: Any, *, budget: float = 5.0, **keys: Any) -> "Verdict": ...

    def check(self, says: Any = None, *, budget: float = 5.0, **keys: Any) -> "Verdict | list[Verdict]":
        """The verdict on a `Claim`, or on text or a sympy relation with a claim's other keys (`at`, `given`, ...).

        A list gives a list, and no argument checks the model's own claims. `budget` is in seconds for each claim.
        A single claim that cannot be read raises ModelError; in a list, its verdict has the `error`.
        """
        from symbolic_epi.claims.checking import check

        several = says is None or isinstance(says, list | tuple)
        listed: Iterable[Any] = self.claims if says is None else says if several else [says]
        claims = [each if isinstance(each, Claim) else Claim(each, **keys) for each in listed]
        verdicts = check(self._declaration, claims, budget)
        if not several and verdicts[0].error:
            raise ModelError(verdicts[0].error)
        return verdicts if several else verdicts[0]
