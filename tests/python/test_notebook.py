"""The example notebook, in a real kernel."""

import nbformat
from nbclient import NotebookClient
from support import ROOT


def test_the_notebook_finds_the_coupling_and_ends_with_a_pass(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "TMPDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(ROOT / "docs" / "from-qiskit.ipynb", 4)
    NotebookClient(notebook, timeout=600).execute()
    nbformat.write(notebook, tmp_path / "executed.ipynb")
    shown = [
        out.data for cell in notebook.cells for out in cell.get("outputs", []) if "data" in out
    ]
    pages = [each["text/html"] for each in shown if "text/html" in each]
    assert "The model does not fit the data" in pages[0]
    assert "['Z0 Z1']" in [each["text/plain"] for each in shown]
    assert "Certification passed" in pages[-1]
