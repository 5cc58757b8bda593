"""A. A. Mohsen, H. F. AL-Husseiny and K. Hattaf, "The Awareness Effect of The Dynamical Behavior of SIS Epidemic Model
with Crowley-Martin Incidence Rate and Holling Type III Treatment Function". The reduced system (3.2), with the
values (7.1).

M measures media campaigns. The paper prints no initial state, so ours stands in.
"""

from sympy import symbols

import symbolic_epi as se
from models_spec._claims import printed_claims

S, I, M = symbols("S I M")
psi, gamma, beta, alpha, theta, a1, b1, mu, rho, sigma = symbols("psi gamma beta alpha theta a1 b1 mu rho sigma")

incidence = beta * S * I / ((1 + alpha * S) * (1 + theta * I))
treatment = a1 * I**2 / (1 + b1 * I**2)

# Only the paper's claims use these. D and T are our names for two terms that its q_11, q_12 and q_22 repeat.
shorthand = {
    "S_E0": "(sqrt(mu^2 + 4*gamma*rho*psi/sigma) - mu)*sigma/(2*gamma*rho)",
    "M_E0": "rho/sigma*S_E0",
    "D": "(1 + alpha*S)*(1 + theta*I)*(1 + alpha*endemic(S))*(1 + theta*endemic(I))",
    "T": "a1*(I + endemic(I))/((1 + b1*I^2)*(1 + b1*endemic(I)^2))",
    "q_11": "gamma*M + beta*(1 + theta*I)*endemic(I)/D + mu",
    "q_12": "beta*((1 + alpha*endemic(S))*S - (1 + theta*I)*endemic(I))/D - T",
    "q_22": "T + mu - beta*(1 + alpha*endemic(S))*S/D",
}

model = se.Model(
    {
        S: psi - gamma * S * M - incidence + treatment - mu * S,
        I: incidence - treatment - mu * I,
        M: rho * S - sigma * M,
    },
    name="SIS with awareness programmes",
    definitions=shorthand,
    infected=[I],
    values={
        psi: 50,
        gamma: 0.01,
        beta: 0.25,
        alpha: 0.05,
        theta: 0.1,
        a1: 0.3,
        b1: 0.05,
        mu: 0.4,
        rho: 0.4,
        sigma: 0.3,
    },
    initial={S: 50, I: 5, M: 10},
    claims=printed_claims("mohsen_sis_awareness"),
)
