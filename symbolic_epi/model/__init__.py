"""The public `Model`: a thin, lazy front over the declaration and its derivations."""

from symbolic_epi.model.claims import Claims
from symbolic_epi.model.derived import DerivedResults
from symbolic_epi.model.dynamics import GlobalResults
from symbolic_epi.model.endemic import EndemicResults
from symbolic_epi.model.files import Files
from symbolic_epi.model.numerics import Numerics
from symbolic_epi.model.reports import Reports


class Model(DerivedResults, EndemicResults, GlobalResults, Claims, Numerics, Reports, Files):
    """An epidemic model, declared once. Everything else is derived on first use, and remembered.

    >>> import sympy
    >>> S, I, A, beta, gamma, mu = sympy.symbols("S I A beta gamma mu")
    >>> model = Model({S: A - beta*S*I - mu*S, I: beta*S*I - (gamma + mu)*I})
    >>> model.r0
    A*beta/(mu*(gamma + mu))
    """
