"""Every notebook runs from top to bottom at reduced size. Select these with `-m notebooks`."""

import json
import os
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
# Far beyond any cell's time, so that only a hang trips it.
CELL_TIMEOUT = 900

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@each_notebook
def test_no_outputs_are_stored(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


@pytest.mark.notebooks
@each_notebook
def test_notebook_runs(path, monkeypatch, tmp_path_factory):
    import nbclient
    import nbformat

    monkeypatch.setenv("JAXHODGE_QUICK", "1")
    # Each notebook has its own process, and they share compiled code through this folder.
    cache = os.environ.get("JAX_COMPILATION_CACHE_DIR", tmp_path_factory.getbasetemp() / "jax")
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(cache))
    monkeypatch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    nbclient.execute(nbformat.read(path, as_version=4), cwd=path.parent, timeout=CELL_TIMEOUT)
