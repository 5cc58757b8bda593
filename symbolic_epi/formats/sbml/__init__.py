"""SBML, levels 2 and 3, through python-libsbml."""
