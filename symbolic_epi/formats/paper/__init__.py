"""Equations as papers write them, typed or in LaTeX.

Both become rows of one linear notation (`characters`, `tex`), which are cut into statements (`statements`) and
rewritten in the file syntax (`expressions`), for the one grammar to parse.
"""
