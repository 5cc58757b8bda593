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

# The paper's own names, as transcribed. Only its claims use them.
shorthand = {
    "a_0": "-alpha^2 - alpha*epsilon - alpha*mu - alpha*lambda*c - mu*lambda*c",
    "a_1": "A*lambda*c - (alpha + epsilon + mu)*(alpha*b + alpha*k + lambda*c*b) - alpha*a + epsilon*lambda*c",
    "R_c": "1 + a_1^2/(4*a_0*alpha*k*b*(alpha + epsilon + mu + a/b))",
    "q_11": "alpha + lambda*c*I/(k + I)",
    "q_12": "epsilon + a*b/((b + I)*(b + endemic(I))) + lambda*c*I/(k + I)"
    " - lambda*c*k*endemic(S)/((k + I)*(k + endemic(I)))",
    "q_22": "alpha + epsilon + mu + a*b/((b + I)*(b + endemic(I))) - lambda*c*k*endemic(S)/((k + I)*(k + endemic(I)))",
}

model = se.Model(
    {
        S: A - alpha * S - incidence + epsilon * I + treatment,
        I: incidence - (alpha + epsilon + mu) * I - treatment,
    },
    name="SIS with saturated incidence and treatment",
    definitions=shorthand,
    infected=[I],
    assume=["lambda < 1"],
    values={A: 20, alpha: 0.1, lambda_: 0.5, epsilon: 0.1, mu: 0.1, a: 0.08, b: 10, k: 10, c: 0.9},
    initial={S: 100, I: 1},
    points={"E0": {S: A / alpha, I: 0}},
    claims=printed_claims("naji_sis_treatment"),
)
