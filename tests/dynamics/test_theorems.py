"""The textbook theorems are found, and the textbook counterexamples."""

import shutil
import subprocess

import numpy as np
import pytest
import sympy
from dynamics import solver, textbook

import symbolic_epi as se

AMPLE = 120
BOTH = ["sir", "seir", "saturated", "majeed_sir_relapse", "host_vector", "staged3", "within_host_virus", "sis", "sirs"]
BOTH += ["sirs_closed", "standard", "vaccine", "cholera", "ross_macdonald", "tuberculosis", "lotka_volterra"]
PAPERS = ["alwan_predator_media", "majeed_sir_relapse", "mohsen_sis_awareness", "naji_carriers", "naji_sis_treatment"]


def dynamics(name):
    return textbook.model(name).global_dynamics(AMPLE)


@pytest.mark.parametrize("name", BOTH)
def test_threshold_theorems(name):
    found = dynamics(name)
    assert str(found.disease_free.certificate.statement).startswith("If R0 <= 1, then")
    assert "R0 > 1" in str(found.endemic.certificate.statement)
    assert "R0 > 1" in str(found.persistence.certificate.statement)
    assert not any(finding.counterexample for finding in found)


@pytest.mark.parametrize("name", ["seir", "saturated", "majeed_sir_relapse"])
def test_threshold_theorems_as_claims(name):
    claims = [
        se.Claim("globally_stable()", at="dfe", given=["R0 <= 1"]),
        se.Claim("globally_stable()", at="endemic"),
        se.Claim("globally_stable()", at="dfe", given=["R0 < 1.01"]),
    ]
    verdicts = textbook.model(name).check(claims, budget=AMPLE)
    assert [each.verdict for each in verdicts] == ["proved", "proved", "refuted"]
    assert all(certificate.verify(AMPLE) for each in verdicts[:2] for certificate in each.certificates)


@pytest.mark.parametrize("name", PAPERS)
def test_papers_are_bounded(name):
    assert textbook.model(name).check("bounded()", budget=AMPLE)


@pytest.mark.parametrize("name", ["naji_carriers", "naji_sis_treatment"])
def test_r0_below_one_is_not_enough(name):
    model, found = textbook.model(name), dynamics(name).disease_free
    verdict = model.check("globally_stable()", at="dfe", given=["R0 < 1"], budget=AMPLE)
    assert verdict.verdict == "refuted"
    for witness in (found.counterexample.values, verdict.witness):
        values = {symbol: witness[symbol.name] for symbol in model.parameters}
        assert model.r0.subs(values) < 1
        assert model.with_values(values).equilibria.endemic
    assert solver.rests(model, found.counterexample.values, "_other")
    assert "R0" not in str(found.certificate.statement)  # the sufficient condition that is offered instead


def test_predator_and_prey_can_oscillate():
    model, found = textbook.model("rosenzweig"), dynamics("rosenzweig").endemic
    witness = found.counterexample.values
    assert found.certificate is None
    assert solver.rests(model, witness, "_star")
    at = {p: witness[p.name] for p in model.parameters} | {x: witness[f"{x}_star"] for x in model.states}
    assert sympy.Matrix(list(model.equations.values())).jacobian(model.states).trace().subs(at) > 0


def test_rosenzweig_macarthur_on_both_sides_of_the_hump():
    model = textbook.model("rosenzweig")
    assert model.check("stable_cycle()", given=["e*a > d", "2*d*h/(e*a - d) < K - h"], budget=AMPLE)
    assert model.check("globally_stable()", at="endemic", given=["K < h"], budget=AMPLE)


def test_a_second_invasion_gives_a_second_condition():
    """The immune cells invade the infected equilibrium where g I > b, with I = (s/delta)(1 - 1/R0)."""
    model = textbook.model("virus_immune")
    assert "R0 > 1 and" in str(dynamics("virus_immune").persistence.certificate.statement)
    assert model.check("persistent()", given=["g*s/delta*(1 - 1/R0) > b"], budget=AMPLE)
    assert model.check("persistent()", given=["R0 > 1"], budget=AMPLE).verdict == "refuted"


def test_a_class_without_inflow_does_not_persist():
    model = textbook.model("majeed_sir_relapse")
    assert "delta < 1" in str(dynamics("majeed_sir_relapse").persistence.certificate.statement)
    assert model.check("persistent()", values={"delta": 1, "a": 50}, budget=AMPLE).verdict == "refuted"


def test_competing_strains_do_not_persist():
    assert dynamics("two_strains").persistence.certificate is None


def test_an_epidemic_has_no_attracting_point():
    found = dynamics("epidemic")
    assert "R set aside" in str(found.boundedness)
    assert not any(each.certificate for each in (found.disease_free, found.persistence, found.endemic))


@pytest.mark.parametrize(
    "equations",
    [
        textbook.EQUATIONS["cholera"],
        textbook.EQUATIONS["lotka_volterra"],
        {"S": "b*(S + I)*exp(-a*(S + I)) - d*S - c*S*I", "I": "c*S*I - d*I"},
        {"S": "A - c*sqrt(S)*I - d*S", "I": "c*sqrt(S)*I - d*I"},
    ],
)
def test_solutions_enter_the_region(equations):
    model = se.Model(equations, infected=[list(equations)[1]])
    values = {p.name: 2 - 0.2 * k for k, p in enumerate(model.parameters)}
    (certificate,) = model.check("bounded()", budget=AMPLE).certificates
    bounds = [step for step in certificate._steps if getattr(step, "limit", None) is not None]
    assert bounds
    for tail in solver.tails(model, values, until=200):
        at = {p: values[p.name] for p in model.parameters} | dict(zip(model.states, tail[:, -1]))
        assert all(step.total.subs(at) <= step.limit.subs(at) * (1 + 1e-6) for step in bounds)


def test_a_parameter_may_have_a_starred_name():
    model = se.Model({"S": "A - S_star*S*I - mu*S", "I": "S_star*S*I - k*I"})
    assert "S_e_star" in str(model.global_dynamics(AMPLE).endemic.certificate)


@pytest.mark.parametrize("name", ["seir", "vaccine", "ross_macdonald"])
def test_proved_theorems_hold_in_simulation(name):
    model, rng, seen = textbook.model(name), np.random.default_rng(3), set()
    assert dynamics(name).endemic.certificate
    while len(seen) < 2:
        values = {p.name: round(rng.lognormal(-0.3, 0.7), 2) for p in model.parameters}
        r0 = float(model.r0.subs({p: values[p.name] for p in model.parameters}))
        if abs(r0 - 1) > 0.2 and (r0 > 1) not in seen:
            seen.add(r0 > 1)
            (point,) = (each for each in model.with_values(values).equilibria if each.endemic == (r0 > 1))
            for tail in solver.tails(model, values):
                assert tail[:, -1] == pytest.approx(list(point.state.values()), abs=1e-4)


def test_analysis_has_the_theorems_and_the_witness():
    found = se.load("naji_sis_treatment").analyze(only=["global"], budget=AMPLE).to_json()["global"]
    assert found["boundedness"]["certificate"]["method"] == "weighted totals"
    assert "does not follow from R0 < 1" in found["disease_free"]["counterexample"]["reason"]
    assert found["endemic"]["certificate"] is None


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_proofs_compile(tmp_path):
    names = ("seir", "majeed_sir_relapse", "sirs_closed", "lotka_volterra", "naji_sis_treatment")
    proofs = [each.certificate.latex for name in names for each in dynamics(name) if each.certificate]
    opening = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    (tmp_path / "proofs.tex").write_text("\n\n".join([opening, *proofs, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "proofs.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300).returncode == 0
