import re
import shutil
import subprocess

import pytest


@pytest.fixture
def pdflatex():
    """Compiles a file, fails on an error or a line that is too wide, and returns the path of the PDF."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def compiled(path):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", path.name]
        run = subprocess.run(command, cwd=path.parent, capture_output=True, timeout=300)
        log = run.stdout.decode(errors="replace")
        assert run.returncode == 0, log[-1500:]
        assert not re.findall(r"Overfull \\hbox.*|Float too large.*", log)
        return path.with_suffix(".pdf")

    return compiled
