"""SIRS with births, in which susceptibles are vaccinated at the rate nu and immunity wanes at the rate omega.

The values are illustrative, with time in days.
"""

from sympy import symbols

import symbolic_epi as se

S, I, R = symbols("S I R")
Lambda, beta, gamma, mu, nu, omega = symbols("Lambda beta gamma mu nu omega")

model = se.Model(
    {
        S: Lambda - beta * S * I - (mu + nu) * S + omega * R,
        I: beta * S * I - (gamma + mu) * I,
        R: gamma * I + nu * S - (mu + omega) * R,
    },
    name="SIRS with vaccination",
    infected=[I],
    assume=["nu >= 0"],
    values={Lambda: 10, beta: 0.0003, gamma: 0.1, mu: 0.01, nu: 0.01, omega: 0.02},
    initial={S: 999, I: 1, R: 0},
)
