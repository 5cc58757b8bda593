"""System (2.1) of the paper cited in `mohsen_sis_awareness`: the reduced system and the aware susceptibles S_a."""

from sympy import Symbol

import symbolic_epi as se
from models_spec._claims import printed_claims
from models_spec.mohsen_sis_awareness import I, M, S, gamma, mu
from models_spec.mohsen_sis_awareness import model as reduced

S_a = Symbol("S_a")
rates = reduced.equations

model = se.Model(
    {S: rates[S], S_a: gamma * S * M - mu * S_a, I: rates[I], M: rates[M]},
    name="SIS with awareness programmes, aware class included",
    infected=[I],
    values=reduced.values,
    initial=reduced.initial | {S_a: 10},
    claims=printed_claims("mohsen_sis_awareness_full"),
)
