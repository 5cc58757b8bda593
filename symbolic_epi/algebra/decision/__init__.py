"""Deciding sign conditions: a proof, an exact witness, or neither. `decide` is the way in."""
