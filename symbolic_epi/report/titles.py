"""The headings of an analysis."""

from enum import StrEnum


class Title(StrEnum):
    """In the order of a paper."""

    MODEL = "The model"
    REGION = "Positivity and boundedness"
    DISEASE_FREE = "The disease-free equilibrium"
    R0 = "The basic reproduction number"
    ELASTICITIES = "Elasticities"
    STABILITY = "Local stability of the disease-free equilibrium"
    THRESHOLD = "Bifurcation at the threshold"
    BOUNDARY = "Boundary equilibria"
    ENDEMIC = "Endemic equilibria"
    ENDEMIC_STABILITY = "Local stability of endemic equilibria"
    BIFURCATIONS = "Fold and Hopf bifurcations"
    GLOBAL = "Global dynamics"
    EQUILIBRIA = "Equilibria at the given values"
    FIGURES = "Figures"
    CLAIMS = "The claims"
