"""Every reader gives the same model however the file was saved."""
# ruff: noqa: E501

import pytest

import symbolic_epi as se

FILES = {
    "toml": 'name = "Modèle"\n[equations]\nS = "A - mu*S"  # décès\n[values]\nmu = 0.5\n',
    "txt": "Modèle\ndS/dt = A – µ·S\nµ = 0,5\n",
    "tex": "\\title{Modèle} % décès\n\\begin{equation}\n\\dot S = A - \\mu S % births\n\\end{equation}\n$\\mu = 0.5$\n",
    "py": 'import symbolic_epi as se\nmodel = se.Model({"S": "A - mu*S"}, name="Modèle", values={"mu": 0.5})\n',
    "xml": """<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model name="Modèle">
<listOfParameters><parameter id="S" constant="false"/><parameter id="A"/><parameter id="mu" value="0.5"/></listOfParameters>
<listOfRules><rateRule variable="S"><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><minus/><ci>A</ci><apply><times/><ci>mu</ci><ci>S</ci></apply></apply></math></rateRule></listOfRules>
</model></sbml>""",
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "windows-1252"]


@pytest.mark.parametrize("suffix", FILES)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_and_line_ends(suffix, encoding, tmp_path):
    expected = se.Model({"S": "A - mu*S"}, values={"mu": 0.5})
    for line_end in ("\n", "\r\n", "\r"):
        (path := tmp_path / f"model.{suffix}").write_bytes(FILES[suffix].replace("\n", line_end).encode(encoding))
        model = se.load(path)
        assert (model.name, model.equations, model.values) == ("Modèle", expected.equations, expected.values)


@pytest.mark.parametrize(
    ("encoding", "title", "rate"),
    [
        ("windows-1253", "Μοντέλο", "Λ - μS"),
        ("windows-1251", "Модель", "Lambda - mu*S"),
        ("gbk", "传染病模型", "Λ - μS"),
        ("cp932", "感染症モデル", "Λ - μS"),
        ("cp932", "表のモデル", "Lambda - mu*S"),
        ("cp949", "감염병 모형", "Λ - μS"),
        ("cp950", "傳染病模型", "Λ - μS"),
    ],
)
def test_other_code_pages(encoding, title, rate, tmp_path):
    (path := tmp_path / "model.txt").write_bytes(f"{title}\r\ndS/dt = {rate}\r\n".encode(encoding))
    model = se.load(path)
    assert (model.name, model.equations) == (title, se.Model({"S": "Lambda - mu*S"}).equations)
    assert any(encoding in note for note in model.notes)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"%PDF-1.7", "a PDF"),
        (b"PK\x03\x04", "Word"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text"),
        ("S' = Λ - βS - μS\n# d".encode() + b"\xe9c", "line 2: a byte is not UTF-8"),
        (b"", "no equations"),
    ],
)
def test_what_is_no_text(data, words, tmp_path):
    (path := tmp_path / "model.txt").write_bytes(data)
    with pytest.raises(se.ModelError, match=words):
        se.load(path)
