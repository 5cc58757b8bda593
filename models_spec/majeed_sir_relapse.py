"""S. N. Majeed, "Dynamical Study of an SIR Epidemic Model with Nonlinear Incidence Rate and Regress of Treatment".
Model (2), with the values of Table 1 at a = 0.1 and the starting point p_1.

Treated people relapse at the rate beta, so R is an infected class.
"""

from sympy import symbols

import symbolic_epi as se
from models_spec._claims import printed_claims

S, I, R = symbols("S I R")
A, a, b, c, k, alpha, beta, gamma, delta = symbols("A a b c k alpha beta gamma delta")

incidence = a * S * I / (1 + b * S + c * I)
recovery = gamma * (1 - delta) * I

# Only the paper's claims use these. R_p is its reproduction number (8), as transcribed.
shorthand = {
    "R_p": "a*A/((alpha + b*A)*(gamma*(1 - delta) + alpha + k))",
    "u": "gamma*(1 - delta) + alpha + k - beta*gamma*(1 - delta)/(alpha + beta)",
}

model = se.Model(
    {
        S: A - incidence - alpha * S,
        I: incidence + beta * R - recovery - (alpha + k) * I,
        R: recovery - (alpha + beta) * R,
    },
    name="SIR with Beddington-DeAngelis incidence and relapse",
    definitions=shorthand,
    infected=[I, R],
    assume=["0 <= delta <= 1"],
    values={A: 50, a: 0.1, b: 0.1, c: 0.1, k: 0.2, alpha: 0.4, beta: 0.2, gamma: 0.5, delta: 0.4},
    initial={S: 25, I: 15, R: 20},
    points={"E0": {S: A / alpha, I: 0, R: 0}},
    claims=printed_claims("majeed_sir_relapse"),
)
