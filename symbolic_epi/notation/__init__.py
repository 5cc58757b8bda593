"""Expressions and formulas written out, in the file syntax and in LaTeX."""
