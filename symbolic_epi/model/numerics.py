"""The numeric work of a model."""

from symbolic_epi.model.base import Declared


class Numerics(Declared):
    """The part of `Model` for: The numeric work of a model."""
