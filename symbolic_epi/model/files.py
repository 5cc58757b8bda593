"""Writing a model to a file."""

from symbolic_epi.model.base import Declared


class Files(Declared):
    """The part of `Model` for: Writing a model to a file."""
