"""Bundled models: declarations and printed claims, never a derived result."""
