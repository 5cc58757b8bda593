"""R. K. Naji and B. H. Abdulateef, "The Dynamics of SI_cIR Model with Nonlinear Incidence Rate and Saturated Treatment
Function", Sci. Int. (Lahore) 29(6), 1223-1236, 2017. The reduced system (3), with the values (23) and the starting
point of Figure 2.

I_C are carriers: infectious, and without symptoms.
"""

from sympy import symbols

import symbolic_epi as se
from models_spec._claims import printed_claims

S, I_C, I = symbols("S I_C I")
A, p, theta, a, b, d_0, d_1, d_2 = symbols("A p theta a b d_0 d_1 d_2")
alpha_1, alpha_2, beta_1, beta_2 = symbols("alpha_1 alpha_2 beta_1 beta_2")
gamma_1, gamma_2, gamma_3 = symbols("gamma_1 gamma_2 gamma_3")

incidence = S * (alpha_1 * I_C + alpha_2 * I) / (1 + gamma_1 * S + gamma_2 * I_C + gamma_3 * I)
treatment = a * I / (1 + b * I)
assume = ["p < 1", "b >= 0"]

# The paper's own names, and HH for a product that it repeats. Only its claims use them.
shorthand = {
    "C_1": "d_0 + theta + gamma_1*A",
    "C_2": "d_1 + beta_1",
    "C_3": "d_2 + beta_2 + a",
    "H_0": "1 + gamma_2*I_C + gamma_3*I",
    "H_3": "1 + gamma_1*S + gamma_2*I_C + gamma_3*I",
    "H_5": "alpha_1*I_C + alpha_2*I",
    "HH": "H_3*(1 + gamma_1*endemic(S) + gamma_2*endemic(I_C) + gamma_3*endemic(I))",
    "B_1": "alpha_1*(1 + gamma_1*S + gamma_3*endemic(I)) - alpha_2*gamma_2*endemic(I)",
    "B_2": "alpha_2*(1 + gamma_1*S + gamma_2*endemic(I_C)) - alpha_1*gamma_3*endemic(I_C)",
    "B_4": "alpha_1*(1 + gamma_1*S + gamma_3*I) - gamma_2*alpha_2*I",
    "B_5": "alpha_2*(1 + gamma_1*S + gamma_2*I_C) - gamma_3*alpha_1*I_C",
}

model = se.Model(
    {
        S: A - d_0 * S - incidence - theta * S,
        I_C: p * incidence - d_1 * I_C - beta_1 * I_C,
        I: (1 - p) * incidence - d_2 * I - beta_2 * I - treatment + beta_1 * I_C,
    },
    name="Carriers with saturated treatment",
    definitions=shorthand,
    infected=[I_C, I],
    assume=assume,
    values={A: 40, p: 0.5, theta: 0.05, a: 0.4, b: 0.4, d_0: 0.1, d_1: 0.3, d_2: 0.3}
    | {alpha_1: 0.2, alpha_2: 0.2, beta_1: 0.2, beta_2: 0.1, gamma_1: 0.2, gamma_2: 0.2, gamma_3: 0.2},
    initial={S: 30, I_C: 5, I: 10},
    points={"E0": {S: A / (d_0 + theta), I_C: 0, I: 0}},
    claims=printed_claims("naji_carriers"),
)
