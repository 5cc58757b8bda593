"""The notebooks run, and reach the verdicts that their text and their stored output speak of."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def words(notebook):
    kinds = ("text/plain", "text/markdown", "text/latex")
    shown = (part for o in outputs(notebook) for part in (o.get("text"), *map(o.get("data", {}).get, kinds)))
    return "\n".join(filter(None, shown))


def summary(notebook):
    verdicts = re.findall(r"(?m)^(\S.*?): (proved|refuted|supported|undecided):", words(notebook))
    return verdicts, sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def test_there_is_one_for_each_paper():
    papers = {path.stem.removesuffix("_full") for path in NOTEBOOKS[0].parents[1].glob("models_spec/claims/*.toml")}
    assert len(papers) == 5 and papers <= {path.stem for path in NOTEBOOKS}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    stored = summary(notebook)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    assert summary(notebook) == stored
    assert "Not derived" not in words(notebook)
    assert not [output for output in outputs(notebook) if output.get("name") == "stderr"]
