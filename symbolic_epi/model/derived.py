"""The symbolic results of a model."""

from sympy import Expr, Symbol

from symbolic_epi.derive.disease_free import DiseaseFree, disease_free
from symbolic_epi.derive.infection import infected_states
from symbolic_epi.derive.next_generation import NextGeneration, next_generation
from symbolic_epi.model.base import Declared


class DerivedResults(Declared):
    """The part of `Model` that derives formulas around the disease-free point."""

    @property
    def infected(self) -> tuple[Symbol, ...]:
        """The infected states, as declared or else as inferred."""
        return infected_states(self._declaration)

    @property
    def disease_free(self) -> DiseaseFree:
        """Every disease-free equilibrium, and the one that R0 uses."""
        return disease_free(self._declaration)

    @property
    def next_generation(self) -> NextGeneration:
        """F, V, R0 by routes, and the conditions under which R0 is a threshold."""
        return next_generation(self._declaration)

    @property
    def r0(self) -> Expr:
        """The basic reproduction number, in the model's parameters."""
        return self.next_generation.r0.expr
