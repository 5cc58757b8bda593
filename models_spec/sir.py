"""The textbook SIR model with births and mass action. The values are illustrative, with time in days."""

from sympy import symbols

import symbolic_epi as se

S, I, R = symbols("S I R")
Lambda, beta, gamma, mu = symbols("Lambda beta gamma mu")

model = se.Model(
    {
        S: Lambda - beta * S * I - mu * S,
        I: beta * S * I - (gamma + mu) * I,
        R: gamma * I - mu * R,
    },
    name="SIR with births",
    infected=[I],
    values={Lambda: 10, beta: 0.0003, gamma: 0.1, mu: 0.01},
    initial={S: 999, I: 1, R: 0},
)
