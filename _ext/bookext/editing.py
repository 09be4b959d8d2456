"""The site's part of "Edit and run": each page's code as data, and the files of the worker.

The buttons themselves are made by ``_static/edit.js``, so no notebook or PDF contains them.
"""

import hashlib
import json
import shutil
import zipfile
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

from . import addresses, lite

_RUNNER = Path(__file__).parents[1] / "cellrunner"
_FOLDER = "edit"  # not in _static, all of whose scripts are put on every page


def _version() -> str:
    """Goes into the addresses, so that a browser never pairs a new page with an old worker."""
    files = sorted(path for path in _RUNNER.iterdir() if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:8]


def data(page: str, sources: list[str], shown: list[int]) -> str:
    """A script element with the text of all cells, those on the page, and where Python is."""
    root, version = "../" * page.count("/"), _version()
    content = {
        "originals": sources,
        "shown": shown,
        "worker": f"{root}{_FOLDER}/worker.js?v={version}",
        "archives": [f"{root}{_FOLDER}/cellrunner.zip?v={version}", root + addresses.WHEEL],
        "pyodideFolder": f"{root}lite/pyodide/" if lite.local_pyodide() else lite.CDN,
        "megabytes": lite.CELL_MEGABYTES,
        "cost": lite.cost(lite.CELL_MEGABYTES),
    }
    text = json.dumps(content, ensure_ascii=False).replace("<", "\\u003c")
    return f'<script type="application/json" id="br-cells">{text}</script>'


def _add(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    containers = doctree.findall(nodes.container) if doctree else ()
    shown = [node["cell_index"] for node in containers if node.get("nb_element") == "cell_code"]
    if not shown:
        return
    executed = Path(app.outdir).parent / f"jupyter_execute/{page}.ipynb"
    cells = nbformat.read(executed, as_version=4).cells
    code = [index for index, cell in enumerate(cells) if cell.cell_type == "code"]
    sources = [cells[index].source for index in code]
    context["body"] += data(page, sources, [code.index(index) for index in shown])


def write(site: Path) -> None:
    """Add the worker and its Python to a built site."""
    folder = site / _FOLDER
    folder.mkdir(exist_ok=True)
    shutil.copy(_RUNNER / "worker.js", folder)
    with zipfile.ZipFile(folder / "cellrunner.zip", "w") as archive:
        for path in sorted(_RUNNER.glob("*.py")):
            archive.writestr(zipfile.ZipInfo(f"cellrunner/{path.name}"), path.read_bytes())


def _finish(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        write(Path(app.outdir))


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _add, priority=600)  # after the notebook is made of the page
    app.connect("build-finished", _finish)
