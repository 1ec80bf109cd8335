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
        for cell in (cell for cell in notebook.cells if "outputs" in cell):
            # Warnings name the paths of the machine that ran them.
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        nbformat.write(notebook, path)
    print(f"{path.name}: ran")
