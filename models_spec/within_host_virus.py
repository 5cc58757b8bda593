"""The basic model of a virus within a host: target cells T, infected cells I and free virus V.

The values are illustrative, per microlitre and with time in days.
"""

from sympy import symbols

import symbolic_epi as se

T, I, V = symbols("T I V")
s, d, beta, delta, p, c = symbols("s d beta delta p c")

model = se.Model(
    {
        T: s - d * T - beta * T * V,
        I: beta * T * V - delta * I,
        V: p * I - c * V,
    },
    name="Within-host virus",
    infected=[I, V],
    values={s: 10, d: 0.01, beta: 0.00005, delta: 0.5, p: 100, c: 3},
    initial={T: 1000, I: 0, V: 1},
)
