"""JupyterLite, built into the site's folder ``lite`` with the chapters and our wheel.

Readers fetch Pyodide from its official CDN. If BEYOND_R0_PYODIDE names a folder that holds
Pyodide, the site carries a copy of that instead.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError, ExtensionError

from . import notebooks, wheels

PYODIDE = "0.27.7"
CDN = f"https://cdn.jsdelivr.net/pyodide/v{PYODIDE}/full/"
# What a first visit fetches, uncompressed; `make test-lite` measures both.
MEGABYTES = 65  # for JupyterLite
CELL_MEGABYTES = 47  # for "Edit and run"

_KERNEL = "@jupyterlite/pyodide-kernel-extension"
_EXTENSIONS = [_KERNEL, "@jupyter-widgets/jupyterlab-manager"]


def local_pyodide() -> Path | None:
    """The folder named by BEYOND_R0_PYODIDE, if any."""
    name = os.environ.get("BEYOND_R0_PYODIDE")
    if not name:
        return None
    if not all(Path(name, file).is_file() for file in ("pyodide.js", "pyodide-lock.json")):
        raise ConfigError(
            f"BEYOND_R0_PYODIDE must be a folder of Pyodide {PYODIDE}, with its pyodide.js and "
            f"pyodide-lock.json, got {name!r}"
        )
    return Path(name).resolve()


def cost(megabytes: int = MEGABYTES) -> str:
    """What starting Python will fetch, as a phrase."""
    source = "from this site" if local_pyodide() else "most of it from Pyodide's CDN, jsDelivr"
    return f"about {megabytes} MB, {source}"


def link(page: str) -> str:
    """The address that opens a chapter's notebook, from the root of the site."""
    return f"lite/lab/index.html?path={Path(page).name}.ipynb"


def _lay_out(source: Path, site: Path) -> None:
    """Write JupyterLite's input: notebooks, wheels and settings."""
    wheels.collect(source / "pypi")
    (source / "files").mkdir()
    for page in notebooks.CHAPTERS:
        if (path := site / notebooks.download(page)).exists():
            notebook = nbformat.read(path, as_version=4)
            notebook.metadata.kernelspec.update(name="python", display_name="Python (Pyodide)")
            nbformat.write(notebook, source / "files" / path.name)
    installed = Path(sys.prefix, "share", "jupyter", "labextensions")
    build = {
        "apps": ["lab"],
        "contents": ["files"],
        "no_sourcemaps": True,
        "no_unused_shared_packages": True,
        "ignore_sys_prefix": True,  # which holds extensions that need a server
        "federated_extensions": [str(installed / name) for name in _EXTENSIONS],
    }
    kernel = {
        "pyodideUrl": "./pyodide/pyodide.js" if local_pyodide() else f"{CDN}pyodide.js",
        "disablePyPIFallback": True,
    }
    run = {
        "appName": "Beyond R₀",
        "exposeAppInBrowser": True,  # through which the tests read a notebook's outputs
        "litePluginSettings": {f"{_KERNEL}:kernel": kernel},
    }
    (source / "jupyter_lite_config.json").write_text(json.dumps({"LiteBuildConfig": build}))
    (source / "jupyter-lite.json").write_text(json.dumps({"jupyter-config-data": run}))


def build(site: Path) -> None:
    """Add JupyterLite to a built site."""
    target = site.resolve() / "lite"
    shutil.rmtree(target, ignore_errors=True)
    with TemporaryDirectory() as source:
        _lay_out(Path(source), site)
        result = subprocess.run(
            [sys.executable, "-m", "jupyterlite_core", "build", "--output-dir", str(target)],
            cwd=source,
            env=os.environ | {"PYTHONUTF8": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
    if result.returncode:
        raise ExtensionError(f"JupyterLite could not be built:\n{result.stdout}")
    if pyodide := local_pyodide():
        shutil.copytree(pyodide, target / "pyodide")


def _describe(app: Sphinx, config: Config) -> None:
    config.myst_substitutions = {
        **config.myst_substitutions,
        "browser_download": cost(),
        "cell_download": cost(CELL_MEGABYTES),
        "pyodide_version": PYODIDE,
    }


def _finish(app: Sphinx, error: Exception | None) -> None:
    pages = os.environ.get("BEYOND_R0_PAGE") or "rerun"  # a preview of another page does without
    if error is None and app.builder.format == "html" and "rerun" in pages.split():
        build(Path(app.outdir))


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _describe)
    app.connect("build-finished", _finish)
