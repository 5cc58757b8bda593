"""The textbook SEIR model with births and mass action. The values are illustrative, with time in days."""

from sympy import symbols

import symbolic_epi as se

S, E, I, R = symbols("S E I R")
Lambda, beta, sigma, gamma, mu = symbols("Lambda beta sigma gamma mu")

model = se.Model(
    {
        S: Lambda - beta * S * I - mu * S,
        E: beta * S * I - (sigma + mu) * E,
        I: sigma * E - (gamma + mu) * I,
        R: gamma * I - mu * R,
    },
    name="SEIR with births",
    infected=[E, I],
    values={Lambda: 10, beta: 0.0003, sigma: 0.2, gamma: 0.1, mu: 0.01},
    initial={S: 999, E: 0, I: 1, R: 0},
)
