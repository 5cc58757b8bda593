"""Textbook models whose global dynamics are known."""

from functools import cache

import symbolic_epi as se

SIR = {"S": "A - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I", "R": "gamma*I - mu*R"}


def sir(incidence, **more):
    return {**SIR, "S": f"A - {incidence} - mu*S", "I": f"{incidence} - (gamma + mu)*I", **more}


def staged(n):
    force = " + ".join(f"beta{k}*I{k}" for k in range(1, n + 1))
    later = {f"I{k}": f"g{k - 1}*I{k - 1} - (g{k} + mu)*I{k}" for k in range(2, n + 1)}
    return {"S": f"A - S*({force}) - mu*S", "I1": f"S*({force}) - (g1 + mu)*I1", **later}


def groups(n):
    equations = {}
    for i in range(1, n + 1):
        incidence = f"S{i}*({' + '.join(f'b{i}{j}*I{j}' for j in range(1, n + 1))})"
        equations |= {f"S{i}": f"A{i} - {incidence} - m{i}*S{i}", f"I{i}": f"{incidence} - (m{i} + g{i})*I{i}"}
    return equations


EQUATIONS = {
    "saturated": sir("beta*S*I/(1 + a*I)"),
    "holling": sir("beta*S*I/(1 + a*S)"),
    "crowley_martin": sir("beta*S*I/((1 + a*S)*(1 + b*I))"),
    "psychological": sir("beta*S*I/(1 + a*I^2)"),
    "media": sir("beta*exp(-m*I)*S*I"),
    "standard": sir("beta*S*I/(S + I + R)"),
    "standard_fatal": sir("beta*S*I/(S + I + R)", I="beta*S*I/(S + I + R) - (gamma + mu + d)*I"),
    "sis": {"S": "A - beta*S*I - mu*S + gamma*I", "I": "beta*S*I - (gamma + mu + d)*I"},
    "sis_closed": {"S": "gamma*I - beta*S*I", "I": "beta*S*I - gamma*I"},
    "sirs": {"S": "A - beta*S*I - mu*S + w*R", "I": "beta*S*I - (gamma + mu + d)*I", "R": "gamma*I - (mu + w)*R"},
    "sirs_closed": {"S": "w*R - beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I - w*R"},
    "sirs_saturated": {
        "S": "A - beta*S*I/(1 + a*I) - mu*S + w*R",
        "I": "beta*S*I/(1 + a*I) - (gamma + mu + d)*I",
        "R": "gamma*I - (mu + w)*R",
    },
    "epidemic": {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I"},
    "seir_constant": {
        "S": "mu*(S + E + I + R) - beta*S*I/(S + E + I + R) - mu*S",
        "E": "beta*S*I/(S + E + I + R) - (sigma + mu)*E",
        "I": "sigma*E - (gamma + mu)*I",
        "R": "gamma*I - mu*R",
    },
    "seirs": {
        "S": "A - beta*S*I - mu*S + w*R",
        "E": "beta*S*I - (sigma + mu)*E",
        "I": "sigma*E - (gamma + mu)*I",
        "R": "gamma*I - (mu + w)*R",
    },
    "seair": {
        "S": "L - S*(b1*I + b2*A) - mu*S",
        "E": "S*(b1*I + b2*A) - (sigma + mu)*E",
        "A": "(1 - p)*sigma*E - (g2 + mu)*A",
        "I": "p*sigma*E - (g1 + h + mu)*I",
        "H": "h*I - (g3 + mu + d)*H",
        "R": "g1*I + g2*A + g3*H - mu*R",
    },
    "tuberculosis": {
        "S": "A - beta*S*I - mu*S",
        "E": "(1 - p)*beta*S*I - (k + mu)*E + r*I",
        "I": "p*beta*S*I + k*E - (mu + d + r)*I",
    },
    "staged3": staged(3),
    "staged8": staged(8),
    "groups2": groups(2),
    "groups3": groups(3),
    "vaccine": {
        "S": "A - beta*S*I - (mu + v)*S + w*V",
        "V": "v*S - e*beta*V*I - (mu + w)*V",
        "I": "beta*S*I + e*beta*V*I - (gamma + mu)*I",
        "R": "gamma*I - mu*R",
    },
    "cholera": {
        "S": "A - beta*S*B/(K + B) - b*S*I - mu*S",
        "I": "beta*S*B/(K + B) + b*S*I - (gamma + mu)*I",
        "R": "gamma*I - mu*R",
        "B": "xi*I - delta*B",
    },
    "ross_macdonald": {"x": "m*a*b*y*(1 - x) - r*x", "y": "a*c*x*(1 - y) - mu*y"},
    "dengue": {
        "S": "A - b*S*Y/(S + I + R) - mu*S",
        "I": "b*S*Y/(S + I + R) - (gamma + mu)*I",
        "R": "gamma*I - mu*R",
        "X": "B - c*X*I/(S + I + R) - m*X",
        "Y": "c*X*I/(S + I + R) - m*Y",
    },
    "malaria_fatal": {
        "S": "A - b*S*Y/(S + I) - mu*S + gamma*I",
        "I": "b*S*Y/(S + I) - (gamma + mu + d)*I",
        "X": "B - c*X*I/(S + I) - m*X",
        "Y": "c*X*I/(S + I) - m*Y",
    },
    "virus_absorbed": {"T": "s - d*T - k*T*V", "I": "k*T*V - delta*I", "V": "p*I - c*V - k*T*V"},
    "virus_logistic": {"T": "s - d*T + r*T*(1 - T/K) - k*T*V", "I": "k*T*V - delta*I", "V": "p*I - c*V"},
    "virus_immune": {"T": "s - d*T - k*T*V", "I": "k*T*V - delta*I - q*I*Z", "V": "p*I - c*V", "Z": "g*I*Z - b*Z"},
    "two_strains": {"S": "A - b1*S*I1 - b2*S*I2 - mu*S", "I1": "b1*S*I1 - k1*I1", "I2": "b2*S*I2 - k2*I2"},
    "logistic": {"S": "r*S*(1 - S/K) - beta*S*I", "I": "beta*S*I - d*I"},
    "lotka_volterra": {"X": "r*X*(1 - X/K) - a*X*Y", "Y": "e*a*X*Y - d*Y"},
    "rosenzweig": {"X": "r*X*(1 - X/K) - a*X*Y/(h + X)", "Y": "e*a*X*Y/(h + X) - d*Y"},
}
ASSUMED = {"seair": ["p < 1"], "tuberculosis": ["p < 1"]}
INFECTED = {"lotka_volterra": ["Y"], "rosenzweig": ["Y"], "ross_macdonald": ["x", "y"]}


@cache
def model(name):
    """One of these, or a bundled one."""
    if name not in EQUATIONS:
        return se.load(name)
    return se.Model(EQUATIONS[name], name=name, assume=ASSUMED.get(name, []), infected=INFECTED.get(name))


def declared(name):
    return model(name)._declaration
