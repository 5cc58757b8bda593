"""The meaning of a claim, and its verdict."""
