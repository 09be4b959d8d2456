"""The JupyterLab that `make lab` starts, driven by Chromium."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import jupytext
import pytest

from _ext.bookext.notebooks import NAMES
from tests.rerun import driving
from tests.site.browser import visit

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A server on a copy of the chapters, with an empty home. Yields its folder and its details."""
    folder = tmp_path_factory.mktemp("lab")
    for name in ("binder", "chapters", "tools"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "pyproject.toml", folder)
    (folder / "home").mkdir()
    options = ["--no-browser", "--expose-app-in-browser", "--ip=127.0.0.1"]
    with (
        open(folder / "log", "w") as log,
        subprocess.Popen(
            [sys.executable, folder / "tools/lab.py", *options],
            env=os.environ | {"HOME": str(folder / "home")},
            stdout=log,
            stderr=log,
        ) as server,
    ):
        try:
            for _ in range(600):
                if "is running at" in (folder / "log").read_text() or server.poll() is not None:
                    break
                time.sleep(0.2)
            found = list((folder / "_build/lab/runtime").glob("jpserver-*.json"))
            assert found, (folder / "log").read_text()
            yield folder, json.loads(found[0].read_text())
        finally:
            server.terminate()


def test_a_chapter_opens_as_a_notebook_runs_and_follows_its_sliders(browser, lab):
    folder, server = lab
    address = f"lab/tree/chapters?token={server['token']}"
    with visit(browser, server["url"].rstrip("/"), address) as (page, faults):
        page.get_by_text("chagas.md", exact=True).dblclick(timeout=2 * driving.MINUTE)
        cells = driving.run_all(page, minutes=5)
        assert driving.complaints(cells) == []
        # JupyterLab's own count of the equations is hidden, since it is not the paper's. It draws
        # only the cells in view, and redraws them after a run, so look in one step and retry.
        driving.scroll_to_text(page, r"\tag{1}")
        page.wait_for_function(
            """() => {
                const counted = [...document.querySelectorAll('[title="Link to this Equation"]')];
                return counted.length && counted.every(a => getComputedStyle(a).display == 'none');
            }""",
            timeout=driving.MINUTE,
        )
        moved = [driving.slider_changes_picture(cell) for cell in driving.explorers(page)]
        assert len(moved) >= 2
        assert all(moved)
        page.evaluate("window.jupyterapp.shell.currentWidget.context.save()")
        assert [fault for fault in faults if fault.startswith(("outside", "script"))] == []

    saved = (folder / "chapters/chagas.md").read_text(encoding="utf-8")
    assert "user_expressions" not in saved  # saving must not store the computed numbers
    homely = [path.relative_to(folder / "home") for path in (folder / "home").rglob("*")]
    assert [path for path in homely if "jupyter" in str(path) or "ipython" in str(path)] == []


@pytest.mark.parametrize("name", NAMES)
def test_each_chapter_is_a_notebook_that_ends_with_the_readers_own_parameters(name):
    notebook = jupytext.read(ROOT / f"chapters/{name}.md")
    *_, last_section = (cell.source for cell in notebook.cells if "\n## " in f"\n{cell.source}")
    assert notebook.metadata.kernelspec.name == "python3"
    assert "## Your own parameters" in last_section
    assert notebook.cells[-1].cell_type == "code"
