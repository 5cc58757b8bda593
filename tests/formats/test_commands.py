"""`show`, `convert`, `list`, and how every command takes its model."""

import io
import json
import subprocess
import sys

import pytest

import symbolic_epi as se
from symbolic_epi.cli import main

TYPED = "S' = -βSI\nI' = βSI - γI\nβ = 0.3\ngama = 0.1\nS(0) = 9, I(0) = 1\n"


@pytest.fixture
def typed(tmp_path):
    (path := tmp_path / "sir.txt").write_text(TYPED, encoding="utf-8")
    return str(path)


def test_show(typed, capsys):
    assert main(["show", typed, "--set", "beta=1/7"]) == 0
    shown = capsys.readouterr().out
    for words in ("dI/dt = beta*S*I - gamma*I", "beta = 1/7", "Without a value: gamma", "βSI as beta*S*I", "warning: "):
        assert words in shown


def test_show_reads_standard_input(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TYPED.encode())))
    assert main(["show", "-", "--format", "json", "--infected", "I"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["equations"]["S"], document["infected"]) == ("-beta*S*I", ["I"])


def test_another_command_says_how_it_understood_and_keeps_its_json_clean(typed, capsys):
    assert main(["simulate", typed, "--until", "1", "--set", "gamma=0.1", "--format", "json"]) == 0
    output = capsys.readouterr()
    assert list(json.loads(output.out)["states"]) == ["S", "I"]
    assert "dS/dt = -beta*S*I" in output.err


def test_every_form_gives_the_same_r0(tmp_path, capsys):
    forms = {
        "m.toml": '[equations]\nS = "A - beta*S*I - mu*S"\nI = "beta*S*I - mu*I"\n[values]\nA=2\nbeta=0.3\nmu=0.1',
        "m.txt": "S' = A − βSI − μS\nI' = βSI − μI\nA = 2; β = 0,3; μ = 0,1",
        "m.tex": r"$\dot S = A - \beta SI - \mu S$, $\dot I = \beta SI - \mu I$, $A = 2, \beta = 0.3, \mu = 0.1$",
    }
    for name, content in forms.items():
        (tmp_path / name).write_text(content, encoding="utf-8")
    se.load(tmp_path / "m.tex").save(tmp_path / "m.xml")
    for name in (*forms, "m.xml"):
        assert main(["analyze", str(tmp_path / name), "--only", "r0", "--format", "json"]) == 0
        assert json.loads(capsys.readouterr().out)["R0"]["value"] == pytest.approx(60)


def test_convert(typed, tmp_path):
    assert main(["convert", typed, "--output", str(tmp_path / "a.xml")]) == 0
    assert main(["convert", str(tmp_path / "a.xml"), "--output", str(tmp_path / "b.toml")]) == 0
    assert se.load(tmp_path / "b.toml").equations == se.load(typed).equations


def test_convert_spares_its_input_and_leaves_nothing_behind(tmp_path, capsys):
    (path := tmp_path / "m.toml").write_text(content := '[equations]\nS = "-S"  # mine\n')
    (tmp_path / "link.toml").symlink_to(path)
    for output in ("m.toml", "link.toml", "m.pdf", "missing/m.toml"):
        assert main(["convert", str(path), "--output", str(tmp_path / output)]) == 2
    assert path.read_text() == content
    assert sorted(each.name for each in tmp_path.iterdir()) == ["link.toml", "m.toml"]
    assert capsys.readouterr().err.count("this is the input file") == 2


def test_list(capsys):
    assert main(["list", "--format", "json"]) == 0
    listed = {entry["name"]: entry["states"] for entry in json.loads(capsys.readouterr().out)["models"]}
    assert listed["seir"] == ["S", "E", "I", "R"]
    assert main(["list"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == len(listed) + 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["seirr"], 'Did you mean "seir"'),
        (["missing.toml"], "cannot be read"),
        (["x" * 5000], "neither a file nor"),
        (["sir", "--set", "beta"], "name=value"),
        (["sir", "--set", "bta=1"], 'Did you mean "beta"'),
        (["sir", "--infected", "J"], "not a state"),
    ],
)
def test_bad_arguments(arguments, words, capsys):
    assert main(["show", *arguments]) == 2
    assert words in capsys.readouterr().err


def test_a_greek_letter_names_the_parameter_that_it_spells(typed, capsys):
    assert main(["show", typed, "--set", "β=2"]) == 0
    assert "beta = 2" in capsys.readouterr().out


def test_an_error_in_a_python_model_names_its_line(tmp_path):
    (path := tmp_path / "m.py").write_text("import symbolic_epi\n1/0\n")
    with pytest.raises(se.ModelError, match="line 2: ZeroDivisionError"):
        se.load(path)


def test_a_bundled_model_needs_no_other_reader():
    code = "import sys, symbolic_epi; symbolic_epi.load('sir'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"libsbml", "tomli_w", "symbolic_epi.formats.paper", "symbolic_epi.formats.sbml"} & set(modules)
