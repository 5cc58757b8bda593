"""The claim language as sympy objects, for stating a printed formula in Python.

>>> import sympy
>>> import symbolic_epi as se
>>> from symbolic_epi.language import R0, stable
>>> bool(se.load("sir").check(stable(), at="dfe", given=[R0 < 1]))
True
"""

from collections.abc import Callable
from typing import Any

import sympy
from sympy.logic.boolalg import BooleanFunction

from symbolic_epi.declaration import R0 as R0

__all__ = """R0 jacobian ngm_f ngm_v ngm trace det charpoly hurwitz d2 d3 partial rate endemic endemic_count critical
right left ccs_a ccs_b cubic equilibrium eigenvalue stable unstable saddle transcritical pitchfork saddle_node hopf
forward backward globally_stable bounded invariant persistent no_cycles stable_cycle""".split()


def _quantities(names: str) -> list[Callable[..., sympy.Expr]]:
    def quantity(name: str) -> Callable[..., sympy.Expr]:
        return lambda *given: sympy.Function(name)(*(sympy.Tuple(*a) if isinstance(a, list) else a for a in given))

    return [quantity(name) for name in names.split()]


def _predicates(names: str) -> list[Any]:
    return [type(name, (BooleanFunction,), {"is_predicate": True, "__module__": __name__}) for name in names.split()]


jacobian, ngm_f, ngm_v, ngm, d2, d3, partial = _quantities("jacobian ngm_f ngm_v ngm d2 d3 partial")
trace, det, charpoly, hurwitz, rate = _quantities("trace det charpoly hurwitz rate")
endemic, endemic_count, critical = _quantities("endemic endemic_count critical")
right, left, ccs_a, ccs_b, cubic = _quantities("right left ccs_a ccs_b cubic")

equilibrium, eigenvalue, stable, unstable, saddle = _predicates("equilibrium eigenvalue stable unstable saddle")
transcritical, pitchfork, saddle_node, hopf = _predicates("transcritical pitchfork saddle_node hopf")
forward, backward, bounded, invariant = _predicates("forward backward bounded invariant")
globally_stable, persistent, no_cycles, stable_cycle = _predicates("globally_stable persistent no_cycles stable_cycle")
