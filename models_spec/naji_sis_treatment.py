"""R. K. Naji and A. A. Thirthar, "Stability and Bifurcation of an SIS Epidemic Model with Saturated Incidence Rate
and Treatment Function". System (2.1), with the values (6.1).

The paper prints no initial state, so ours stands in.
"""

from sympy import symbols

import symbolic_epi as se
from models_spec._claims import printed_claims

S, I = symbols("S I")
A, alpha, lambda_, c, k, epsilon, a, b, mu = symbols("A alpha lambda c k epsilon a b mu")

incidence = lambda_ * c * S * I / (k + I)
treatment = a * I / (b + I)

model = se.Model(
    {
        S: A - alpha * S - incidence + epsilon * I + treatment,
        I: incidence - (alpha + epsilon + mu) * I - treatment,
    },
    name="SIS with saturated incidence and treatment",
    infected=[I],
    assume=["lambda < 1"],
    values={A: 20, alpha: 0.1, lambda_: 0.5, epsilon: 0.1, mu: 0.1, a: 0.08, b: 10, k: 10, c: 0.9},
    initial={S: 100, I: 1},
    points={"E0": {S: A / alpha, I: 0}},
    claims=printed_claims("naji_sis_treatment"),
)
