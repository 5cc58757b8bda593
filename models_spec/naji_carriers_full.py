"""System (1) of the paper cited in `naji_carriers`: the reduced system and the removed class R."""

from sympy import symbols

import symbolic_epi as se
from models_spec._claims import printed_claims
from models_spec.naji_carriers import I_C, I, S, assume, beta_2, theta, treatment
from models_spec.naji_carriers import model as reduced

R, d_3 = symbols("R d_3")

model = se.Model(
    reduced.equations | {R: theta * S + beta_2 * I + treatment - d_3 * R},
    name="Carriers with saturated treatment, removed class included",
    infected=[I_C, I],
    assume=assume,
    values=reduced.values | {d_3: 0.2},
    initial=reduced.initial | {R: 20},
    claims=printed_claims("naji_carriers_full"),
)
