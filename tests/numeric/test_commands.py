"""The numeric commands: their JSON, their files and their plots."""

import csv
import json

import numpy as np
import pytest

import symbolic_epi as se
from symbolic_epi.cli import main

SIS = (
    '[equations]\nS = "1 - S - b*S*I + g*I"\nI = "b*S*I - (1 + g)*I"\n[values]\nb = 4\ng = 1\n[initial]\nS = 1\nI = 0.1'
)
COMMANDS = {
    "simulate": ["--until", "30"],
    "branch": ["--parameter", "b", "--range", "0:5"],
    "thresholds": [],
    "regimes": ["--x", "b=0:5", "--y", "g=0:2", "--rows", "2"],
    "sensitivity": [],
}


@pytest.fixture
def sis(tmp_path):
    (path := tmp_path / "sis.toml").write_text(SIS)
    return str(path)


def document(command, sis, capsys):
    assert main([command, sis, *COMMANDS[command], "--format", "json"]) == 0
    found = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert found["schema"] == 1
    return found


def test_simulate(sis, capsys):
    found = document("simulate", sis, capsys)
    assert (found["t"][0], found["t"][-1], found["states"]["I"][-1]) == (0, 30, pytest.approx(0.5))


def test_branch(sis, capsys):
    found = document("branch", sis, capsys)
    assert found["points"] == [{"kind": "transcritical", "value": 2, "state": {"S": 1, "I": 0}, "exact": "2"}]
    free, endemic = found["branches"]
    assert free["stable"] == [value < 2 for value in free["values"]]
    assert endemic["states"]["S"] == pytest.approx([2 / value for value in endemic["values"]])


def test_thresholds(sis, capsys):
    assert document("thresholds", sis, capsys)["parameters"]["g"]["intervals"] == [
        {"low": 0, "high": 3, "regime": "persistence", "ends_at": "transcritical"},
        {"low": 3, "high": None, "regime": "extinction", "ends_at": None},
    ]


def test_regimes(sis, capsys):
    (curve,) = document("regimes", sis, capsys)["curves"]
    assert curve["values"]["b"] == pytest.approx(np.add(curve["values"]["g"], 1))


def test_sensitivity(sis, capsys):
    assert document("sensitivity", sis, capsys)["indices"] == {"elasticity": {"b": 1, "g": -0.5}}


@pytest.mark.parametrize("command", COMMANDS)
def test_text_and_files(command, sis, tmp_path, capsys):
    starts = {"csv": b"", "json": b'{"schema": 1'}
    starts |= {} if command == "thresholds" else {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
    outputs = [word for suffix in starts for word in ("--output", str(tmp_path / f"out.{suffix}"))]
    assert main([command, sis, *COMMANDS[command], *outputs]) == 0
    assert capsys.readouterr().out.startswith("sis")
    assert all((tmp_path / f"out.{suffix}").read_bytes().startswith(start) for suffix, start in starts.items())
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert rows and all(len(row) == len(header) for row in rows)


def test_a_blow_up_leaves_no_plot(tmp_path, capsys):
    (path := tmp_path / "m.txt").write_text("x' = x^2\nx(0) = 1")
    assert main(["simulate", str(path), "--until", "2", "--output", str(tmp_path / "x.png")]) == 2
    assert "blows up" in capsys.readouterr().err and not (tmp_path / "x.png").exists()


def test_export_takes_its_language_from_the_suffix_and_spares_its_input(tmp_path):
    (path := tmp_path / "m.py").write_text(source := "import symbolic_epi\nmodel = symbolic_epi.load('sir')\n")
    assert main(["export", str(path), "--output", str(tmp_path / "my-sir.m")]) == 0
    assert (tmp_path / "my-sir.m").read_text().startswith("function m = my_sir()")
    assert main(["export", str(path), "--output", str(path)]) == 2 and path.read_text() == source


def test_a_diagram_is_solid_where_stable():
    (axes,) = se.Model.from_text(SIS).branch("b", (0, 5)).plot(against_r0=True).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == (r"$\mathcal{R}_0$", "$I$")
    spans = {(line.get_linestyle(), line.get_xdata().min(), line.get_xdata().max()) for line in axes.lines[:3]}
    assert spans == {("-", 0, 1), ("--", 1, 2.5), ("-", 1, 2.5)}


def test_a_phase_portrait_marks_the_equilibria():
    (axes,) = se.Model.from_text(SIS).simulate(5).phase_portrait().axes
    marks = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert (marks["stable equilibrium"], marks["unstable equilibrium"]) == ([[0.5, 0.5]], [[1, 0]])
