"""TOML, text, LaTeX and SBML to and from a declaration."""
