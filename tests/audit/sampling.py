"""Random points that meet a claim's hypotheses, for the oracle. Equalities are met by Newton's method."""

import random
import re
from contextlib import suppress

import sympy
from audit.oracle import Point, formula, mp

from symbolic_epi.formats.grammar import Relation, parse_expression


def fixed_values(model, claim):
    """The numbers that a numeric claim fixes."""
    if claim.values is None:
        return {}
    values = {**model.values, **{sympy.Symbol(k): parse_expression(str(v)) for k, v in claim.values.items()}}
    return {name: number(value) for name, value in values.items() if name.name not in claim.vary}


def number(exact):
    return mp.mpf(str(sympy.N(exact, mp.dps + 10)))


def samples(oracle, claim, tries, steer=(), seed=0):
    """Each sample that meets the hypotheses, with the truth there. `steer` holds further hypotheses."""
    rng = random.Random(seed)
    hypotheses = [part for text in (*claim.given, *steer) for part in getattr(formula(text), "parts", [formula(text)])]
    equalities = [
        each
        for each in hypotheses
        if isinstance(each, Relation) and each.op == "==" and "endemic_count" not in str(each.lhs)
    ]
    for _ in range(tries if claim.values is None or claim.vary or claim.at is None or claim.parameter else 1):
        with suppress(ZeroDivisionError, mp.NoConvergence):
            numbers = _draw(oracle, claim, equalities, rng)
            meets, truth = oracle.judge(claim, numbers) if numbers else (False, None)
            if meets:
                yield numbers, truth


def _draw(oracle, claim, equalities, rng):
    model, fixed = oracle.model, fixed_values(oracle.model, claim)
    for each in equalities:
        if each.lhs in model.parameters and each.rhs.is_Number:
            fixed[each.lhs] = number(each.rhs)
    equalities = [each for each in equalities if not (each.lhs in model.parameters and each.rhs.is_Number)]
    critical = claim.parameter and claim.at not in (None, "endemic")
    fixed = {name: value for name, value in fixed.items() if not critical or name.name != claim.parameter}
    free = [name for name in model.parameters if name not in fixed]
    spread = rng.choice([0.3, 1, 2, 3])
    for _ in range(50):
        centres = {name: float(model.values.get(name) or 1) if claim.vary else 1 for name in (*free, *model.states)}
        numbers = {name: centre * mp.exp(rng.gauss(0, spread)) for name, centre in centres.items()} | fixed
        if Point(oracle, numbers, claim).admissible(model.assume):
            break
    text = " ".join([claim.says, *claim.given])
    # A printed threshold is most often wrong just beside it.
    if len(claim.vary) == 1 and (bounds := re.findall(r"(?<![\w.])\d[\d.]*", " ".join(claim.given))):
        beside = mp.mpf(rng.choice(bounds)) * (1 + rng.choice([-1, 0, 1]) * mp.mpf(10) ** -rng.randint(0, 15))
        numbers[sympy.Symbol(claim.vary[0])] = rng.choice([beside, numbers[sympy.Symbol(claim.vary[0])]])
    numbers |= {sympy.Symbol(f"{letter}{k}"): mp.mpf(rng.gauss(0, 1)) for letter in "uv" for k in range(1, 13)}
    starred = claim.at is None and _uses_endemic(oracle, text)
    if starred or (claim.at == "endemic" and claim.values is None):
        if not (points := oracle.endemic(numbers)):
            return None
        names = [sympy.Symbol(f"{state}_star") for state in model.states] if starred else model.states
        numbers |= dict(zip(names, rng.choice(points).state))
    residuals = [each.lhs - each.rhs for each in equalities]
    if residuals and claim.at == "endemic" and claim.values is None:
        residuals, free = [*residuals, *oracle.rhs.values()], [*free, *model.states]
    elif residuals and claim.at is None:
        free = [*free, *model.states]
    if critical:
        free = free if residuals else [sympy.Symbol(claim.parameter)]
        residuals = [*residuals, sympy.Function("det")()]
    return _solved(oracle, claim, residuals, numbers, free) if residuals else numbers


def _uses_endemic(oracle, text):
    hidden = [name.name for name in oracle.model.definitions if "endemic(" in str(oracle.unfold(name))]
    return "endemic(" in text or bool({*hidden} & {*re.findall(r"\w+", text)})


def _solved(oracle, claim, residuals, numbers, free):
    """Newton's method with shortest steps, in the logarithms of the free names."""

    def values(at):
        point = oracle.point(at, claim)
        return mp.matrix([mp.re(point.value(each)) for each in residuals])

    step, slopes, size = mp.mpf("1e-35"), mp.matrix(len(residuals), len(free)), 1
    for _ in range(25):
        here = values(numbers)
        for column, name in enumerate(free if size > 1e-5 else ()):  # close by, the old slopes will do
            slopes[:, column] = (values(numbers | {name: numbers[name] * (1 + step)}) - here) / step
        move = slopes.T * mp.lu_solve(slopes * slopes.T, here)
        size = mp.norm(move)
        numbers = numbers | {name: numbers[name] * mp.exp(-each / max(1, size)) for name, each in zip(free, move)}
        if size < 1e-55:
            return numbers
    return None
