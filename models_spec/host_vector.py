"""SIR hosts and SI vectors, both with births, which infect each other by mass action.

The values are illustrative, with time in days.
"""

from sympy import symbols

import symbolic_epi as se

S_h, I_h, R_h, S_v, I_v = symbols("S_h I_h R_h S_v I_v")
Lambda_h, Lambda_v, beta_h, beta_v, gamma, mu_h, mu_v = symbols("Lambda_h Lambda_v beta_h beta_v gamma mu_h mu_v")

model = se.Model(
    {
        S_h: Lambda_h - beta_h * S_h * I_v - mu_h * S_h,
        I_h: beta_h * S_h * I_v - (gamma + mu_h) * I_h,
        R_h: gamma * I_h - mu_h * R_h,
        S_v: Lambda_v - beta_v * S_v * I_h - mu_v * S_v,
        I_v: beta_v * S_v * I_h - mu_v * I_v,
    },
    name="Host and vector",
    infected=[I_h, I_v],
    values={Lambda_h: 10, Lambda_v: 500, beta_h: 0.0001, beta_v: 0.0001, gamma: 0.1, mu_h: 0.01, mu_v: 0.1},
    initial={S_h: 999, I_h: 1, R_h: 0, S_v: 5000, I_v: 0},
)
