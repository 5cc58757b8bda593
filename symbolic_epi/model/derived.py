"""The symbolic results of a model."""

from symbolic_epi.model.base import Declared


class DerivedResults(Declared):
    """The part of `Model` for: The symbolic results of a model."""
