"""Seeded random compartmental models, built from the features that published ones have."""

from random import Random

from sympy import Rational, Symbol, exp

import symbolic_epi as se


def random_model(seed):
    """The model, with nothing declared, and the states that are infected by construction."""
    random, values, flows = Random(seed), {}, []

    def rate(name, low=0.05, high=1.0):
        values.setdefault(Symbol(name), Rational(f"{random.uniform(low, high):.3g}"))
        return Symbol(name)

    def sometimes(chance):
        return random.random() < chance

    susceptible, vaccinated, recovered, reservoir = map(Symbol, "SVRW")
    stages = [Symbol(f"X{k + 1}") for k in range(random.randint(1, 3))]
    people = [susceptible, *[vaccinated] * sometimes(0.3), *stages, *[recovered] * sometimes(0.6)]
    total, last, mu = sum(people), stages[-1], rate("mu", 0.02, 0.2)
    flows += [(x, None, mu * x) for x in people] + [(last, None, rate("d") * last)] * sometimes(0.5)

    births = rate("Lambda", 1, 5)
    growth = random.choice(["constant"] * 3 + ["logistic", "both"])
    if growth != "constant":
        flows += [
            (None, susceptible, rate("r", 1.3, 2) * susceptible),
            (susceptible, None, rate("c", 0.01, 0.05) * susceptible**2),
        ]
    flows += [(None, susceptible, births)] * (growth != "logistic")

    load = sum(rate(f"beta{k + 1}", 0.02, 0.6) * x for k, x in enumerate(stages) if x == last or sometimes(0.5))
    damping = random.choice(["none", "standard", "infected", "susceptible", "media"])
    force = (
        load
        * {
            "none": lambda: 1,
            "standard": lambda: 8 / total,
            "infected": lambda: 1 / (1 + rate("alpha") * last),
            "susceptible": lambda: 1 / (1 + rate("alpha", 0.01, 0.1) * susceptible),
            "media": lambda: exp(-rate("alpha") * last),
        }[damping]()
    )
    infected = list(stages)
    if sometimes(0.25):
        infected.append(reservoir)
        force += rate("beta_W", 0.01, 0.1) * reservoir
        flows += [(None, reservoir, rate("xi") * last), (reservoir, None, rate("eta") * reservoir)]

    fast = rate("p", 0.1, 0.9) if len(stages) > 1 and sometimes(0.3) else 0
    flows += [(susceptible, stages[0], (1 - fast) * force * susceptible)] + [
        (susceptible, last, fast * force * susceptible)
    ] * bool(fast)
    flows += [(x, y, rate(f"k{k + 1}") * x) for k, (x, y) in enumerate(zip(stages, stages[1:]))]
    flows += [(last, stages[0], rate("rho") * last)] * (len(stages) > 1 and sometimes(0.3))
    if vaccinated in people:
        flows += [
            (susceptible, vaccinated, rate("nu") * susceptible),
            (vaccinated, susceptible, rate("omega") * vaccinated),
        ]
        flows += [(vaccinated, stages[0], rate("epsilon") * force * vaccinated)] * sometimes(0.6)
    cured = recovered if recovered in people else susceptible
    flows += [(last, cured, rate("gamma") * last)]
    flows += [(last, cured, rate("tau", 0.5, 4) * last / (1 + rate("b", 1, 9) * last))] * sometimes(0.3)
    if recovered in people:
        ending = random.choice(["immune", "waning", "relapse", "reinfection"])
        flows += [(recovered, susceptible, rate("theta") * recovered)] if ending == "waning" else []
        flows += [(recovered, last, rate("theta") * recovered)] if ending == "relapse" else []
        flows += [(recovered, stages[0], rate("theta", 0.2, 4) * force * recovered)] if ending == "reinfection" else []
        infected += [recovered] * (ending == "relapse")
    model = se.Model.from_flows(flows, name=f"random model {seed}", values=values, assume=["p < 1"] * bool(fast))
    return model, set(infected)
