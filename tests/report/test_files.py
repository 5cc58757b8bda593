"""Whole reports, with figures and claims, of a model whose texts look like markup."""

import base64
import re
import shutil
import subprocess
import sys
from html import escape

import pytest

import symbolic_epi as se
from symbolic_epi.report.sections import figures

TEXT = r"50% & a_b \input{secret} <script>alert(1)</script> $x$"
ONLY = "model,r0,figures,claims"


@pytest.fixture(scope="module")
def model():
    return se.Model(
        {"S_h": "A - contact_rate*S_h*I - mu*S_h", "I": "contact_rate*S_h*I - (mu + gamma)*I"},
        name=TEXT,
        values={"A": 10, "contact_rate": 0.02, "mu": 0.2, "gamma": 0.3},
        claims=[
            se.Claim("R0 == contact_rate*A/mu^2", ref=TEXT, note=TEXT),
            se.Claim("stable() and trace() < 0", at="dfe", given=["R0 < 1"], ref=f"2 {TEXT}"),
        ],
    )


def test_latex(model, pdflatex, tmp_path):
    files = model.report(tmp_path / "my paper.tex", ONLY, budget=300)
    assert [file.name for file in files[1:]] == ["time-series.pdf", "phase-portrait.pdf", "bifurcation-diagram.pdf"]
    pdf = pdflatex(files[0])
    if shutil.which("pdftotext"):
        read = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True, check=True).stdout
        assert read.count(r"\input{secret}") == 4
        assert "transcritical" in read and "not found" not in read  # the legend of the last figure
        assert "1 proved and 1 refuted" in read and "it is stable" in " ".join(read.split())


def test_html_is_one_file_that_loads_nothing(model, tmp_path):
    (path,) = model.report(tmp_path / "a.html", ONLY, budget=300)
    page = path.read_text(encoding="utf-8")
    assert list(tmp_path.iterdir()) == [path]
    assert "<script" not in page and not re.search(r"href=|@import|url\([^#]|https?:", page)
    assert page.count(escape(TEXT)) == 5
    pictures = [base64.b64decode(source.split(",")[1]) for source in re.findall(r'src="(.*?)"', page)]
    assert [b"<svg" in picture for picture in pictures] == [True] * 3


def test_markdown_links_to_its_figures(model, tmp_path):
    path, *pictures = model.report(tmp_path / "a (b).md", "model,figures", budget=300)
    links = re.findall(r"!\[.*?\]\((.*?)\)", path.read_text(encoding="utf-8"))
    assert [tmp_path / link for link in links] == pictures and all(picture.exists() for picture in pictures)


def test_without_matplotlib_the_rest_is_written(model, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    (path,) = model.report(tmp_path / "a.md", "r0,figures", budget=300)
    assert "matplotlib" in path.read_text(encoding="utf-8") and r"\mathcal{R}_0" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize("rate", [1e-4, 1, 300])
def test_the_time_series_runs_until_the_solution_settles(rate):
    # It is within 1% of its limit after ln(100)/k.
    decay = se.Model({"x": "k*(1 - x)"}, values={"k": rate}, initial={"x": 3})
    assert 4.6 < figures._horizon(decay._declaration) * rate < 12


def test_the_diagram_keeps_to_the_assumptions_and_shows_the_threshold():
    model = se.Model({"I": "4*p*I*(1 - I) - 3*I"}, infected=["I"], assume=["p < 1"], values={"p": 0.9})
    assert figures._range(model._declaration, model.symbols["p"]) == (0, 1)
