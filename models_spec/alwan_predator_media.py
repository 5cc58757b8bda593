"""W. M. Alwan and H. Abdul Satar, "The Effects of Media Coverage on the Dynamics of Disease in Prey-Predator Model"
(ISSN 0067-2904, accepted in July 2020). System (1), with the values (26).

X is the prey; S and I are susceptible and infected predators. The paper prints no initial state, so ours stands in.
"""

from sympy import symbols

import symbolic_epi as se
from models_spec._claims import printed_claims

X, S, I = symbols("X S I")
r, K, a1, a2, e1, e2, b1, b2, m, c, d, alpha = symbols("r K a1 a2 e1 e2 b1 b2 m c d alpha")

incidence = (b1 - b2 * I / (m + I)) * S * I
X_bar, S_bar = d / (e1 * a1), r * (e1 * a1 * K - d) / (e1 * a1**2 * K)

# The paper's own names. Only its claims use them.
shorthand = {"A_1": d + alpha + c, "X_bar": X_bar, "S_bar": S_bar}

model = se.Model(
    {
        X: r * (1 - X / K) * X - a1 * X * S - a2 * X * I,
        S: e1 * a1 * X * S + e2 * a2 * X * I - incidence + c * I - d * S,
        I: incidence - (d + alpha + c) * I,
    },
    name="Prey and diseased predator with media coverage",
    definitions=shorthand,
    infected=[I],
    assume=["e1 < 1", "e2 < 1", "b1 >= b2"],
    values={r: 2, K: 20, a1: 1, a2: 0.75, e1: 0.7, e2: 0.6, b1: 0.15, b2: 0.1, m: 20, c: 0.05, d: 0.05, alpha: 0.01},
    initial={X: 1, S: 1, I: 1},
    points={
        "P0": {X: 0, S: 0, I: 0},
        "P1": {X: K, S: 0, I: 0},
        "P2": {X: X_bar, S: S_bar, I: 0},
    },
    claims=printed_claims("alwan_predator_media"),
)
