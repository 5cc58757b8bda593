"""Rational functions, signs, real numbers and budgets. Nothing here knows of epidemics."""
