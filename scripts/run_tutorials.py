"""Run every tutorial in a temporary folder. With --save, store the outputs in the notebooks."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

for path in sorted((Path(__file__).parents[1] / "tutorials").glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=300, record_timing=False)
        client.execute(cwd=folder)
    if "--save" in sys.argv:
        nbformat.write(notebook, path)
    print(f"{path.name}: ran")
