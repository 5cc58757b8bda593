"""What comes with a refutation: the witness, the part that fails, the right formula and the diagnosis."""

import pytest
import sympy
from claims.textbook_models import RELAPSE, SIR, TREATED, check

import symbolic_epi as se

A, beta, gamma, mu = sympy.symbols("A beta gamma mu")


def test_the_witness_can_be_substituted():
    verdict = check(SIR, "stable()", at="dfe", given=["beta*A/(mu*(gamma + 1.000000000001*mu)) < 1"])
    at = {sympy.Symbol(name): value for name, value in verdict.witness.items()}
    assert (beta * A / (mu * (gamma + sympy.Rational("1.000000000001") * mu))).subs(at) < 1
    assert (beta * A / mu - gamma - mu).subs(at) >= 0


def test_the_failing_part_is_named_with_its_sides_and_formula():
    verdict = check(SIR, "S == A/mu and R0 ~ 3.4 and unstable()", at="dfe", values={})
    result = verdict.to_json()
    assert (result["failing"], result["sides"]) == ("R0 ~ 3.4", ["3.33333", "3.4"])
    assert sympy.cancel(verdict.derived.expr - beta * A / (mu * (gamma + mu))) == 0
    assert result["derived"]["value"] == pytest.approx(10 / 3)


def test_the_same_claim_gets_the_same_witness():
    first, second = (check(TREATED, "R0 > 1", at="endemic").witness for _ in range(2))
    assert first and first == second


@pytest.mark.parametrize(
    ("model", "says", "keys", "words"),
    [
        (SIR, "jacobian(S, S) == beta*I - mu", {}, "sign of the term beta*I is flipped"),
        (SIR, "R0 == beta*A/(gamma + mu)", {}, "lacks a factor 1/mu"),
        (SIR, "rate(S + I) == A - mu*S - mu*I", {}, "gamma*I is missing"),
        (TREATED, "jacobian(I, I) == beta - 2*beta*I - gamma - a/(1 + b*I)", {}, "wrong power"),
        (TREATED, "ccs_a() == 2*(a - beta)", {"at": "dfe", "parameter": "beta"}, "lacks a factor b"),
        (TREATED, "d2(I, [1]) == 2*a/(1 + I)^3 - 2*beta", {}, "right when b = 1"),
        (RELAPSE, "R0 == beta*A/(mu*(gamma + mu))", {}, "leaves out R"),
        (SIR, "R0 == 3.333", {"values": {}}, "rounding only"),
        (SIR, "R0 > 1", {"values": {"A": 7}, "vary": ["beta"], "given": ["beta > 0.004285"]}, "threshold is 3/700"),
        (
            SIR,
            "stable()",
            {"at": "endemic", "values": {"A": 7}, "vary": ["beta"], "given": ["beta > 0.004285"]},
            "3/700",
        ),
        (SIR, "trace() > 0", {"at": "endemic"}, "opposite inequality"),
        (SIR, "det() > 0", {"at": "E1"}, "only where the two sides are equal"),
    ],
)
def test_diagnosis(model, says, keys, words):
    verdict = check(model, says, **keys)
    assert words in str(verdict.diagnosis)
    assert verdict.repaired is None or check(model, verdict.repaired)


def test_no_repair_is_offered_for_a_formula_that_is_far_off():
    verdict = check(SIR, "R0 == exp(A) + beta^2*gamma + mu/A")
    assert verdict.verdict == "refuted"
    assert verdict.repaired is None


@pytest.mark.parametrize(
    ("name", "ref", "words"),
    [
        ("naji_sis_treatment", "Eq. (3.3)", "lacks a factor b"),
        ("naji_sis_treatment", "Table 1, A > 0.6844", "154/225"),
    ],
)
def test_diagnoses_of_the_papers(name, ref, words):
    model = se.load(name)
    assert words in str(check(model, next(claim for claim in model.claims if claim.ref == ref)).diagnosis)


def test_a_missing_value_is_pointed_out():
    verdict = check(RELAPSE, "R0 ~ 2.0", values={"A": 1, "beta": 1, "gamma": 1, "mu": 1})
    assert "no value is given for r" in verdict.method
