"""The notebooks that the built site offers for download."""

import ast
import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import jupytext
import nbformat
import pytest
from bs4 import BeautifulSoup
from IPython.core.inputtransformer2 import TransformerManager
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbclient import NotebookClient

from _ext.bookext import addresses, notebooks
from _ext.bookext.notebooks import NAMES
from tests.rerun import driving

ROOT = Path(__file__).parents[2]
RAW_MARKUP = r"\{[\w:-]+\}`|(```|:::)\{|^\([\w-]+\)=|^:\w+:|\{\{ |</?(span|div|a)\b|\\begin\{split"
each_chapter = pytest.mark.parametrize("name", NAMES)


def downloaded(site, name):
    """The notebook that the button on a chapter's page leads to."""
    page = BeautifulSoup((site / f"chapters/{name}.html").read_bytes(), "html.parser")
    link = page.select_one(".br-launch a[download]")
    return nbformat.read(site / "chapters" / link["href"], as_version=4), page.article


def cells_of(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


@each_chapter
def test_it_runs_alone_in_a_new_folder_with_live_explorers(site, name, tmp_path, monkeypatch):
    monkeypatch.delenv("BEYOND_R0_STATIC", raising=False)
    notebook, article = downloaded(site, name)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    cells = cells_of(notebook, "code")
    assert driving.complaints(cells) == []
    bundles = [output.get("data", {}) for output in driving.outputs(cells)]
    live = [bundle for bundle in bundles if driving.WIDGET in bundle and "image/png" in bundle]
    assert len(live) >= len(article.select(".br-explorer")) > 0
    assert list(tmp_path.iterdir()) == []


@each_chapter
def test_its_code_is_the_chapters_and_needs_nothing_from_the_build(site, name):
    notebook, _ = downloaded(site, name)
    nbformat.validate(notebook)
    _, *cells = cells_of(notebook, "code")
    source = jupytext.read(ROOT / f"chapters/{name}.md")
    assert [c.source.strip() for c in cells] == [c.source.strip() for c in cells_of(source, "code")]
    tree = ast.parse("".join(TransformerManager().transform_cell(cell.source) for cell in cells))
    modules = {n.module for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)}
    modules |= {a.name for n in ast.walk(tree) if isinstance(n, ast.Import) for a in n.names}
    foreign = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names
    assert foreign <= {"beyond_r0", "numpy", "scipy", "matplotlib", "ipywidgets", "IPython"}


@each_chapter
def test_the_readers_own_parameters_need_only_the_first_two_cells(site, name):
    """The page on rerunning offers this short cut."""
    notebook, _ = downloaded(site, name)
    start = [cell.source.partition("\n")[0] for cell in notebook.cells].index(
        "## Your own parameters"
    )
    own = [cell for cell in notebook.cells[start:] if cell.cell_type == "code"]
    check = ["ruff", "check", "--isolated", "--select", "F821", "--stdin-filename", "cells.py"]
    code = "\n".join(cell.source for cell in [cells_of(notebook, "code")[1], *own]).encode()
    result = subprocess.run([sys.executable, "-m", *check], input=code, capture_output=True)
    assert result.returncode == 0, result.stdout.decode()


@each_chapter
def test_it_carries_every_picture_but_only_a_still_of_an_explorer(site, name):
    notebook, article = downloaded(site, name)
    cells = cells_of(notebook, "code")
    assert len(driving.shown(cells, "image/png")) == len(article.select(".cell_output img"))
    assert not any("data:image" in page for page in driving.shown(cells, "text/html"))


@each_chapter
def test_it_reads_like_the_page(site, name):
    """Rendered by a plain Markdown parser, it has the page's paragraphs and formulas, in order."""
    notebook, article = downloaded(site, name)
    sources = [cell.source for cell in cells_of(notebook, "markdown")]
    assert [s for s in sources if re.search(RAW_MARKUP, s, re.MULTILINE)] == []
    parser = MarkdownIt("commonmark", {"html": False}).enable("table").use(dollarmath_plugin)
    plain = BeautifulSoup("".join(map(parser.render, sources)), "html.parser")

    for caption in article.select(".cell figcaption"):
        caption.find_parent(class_="cell").insert_after(caption)
    for element in article.select(".cell, .br-launch, .headerlink, .section-number"):
        element.extract()
    tags = [re.findall(r"\\tag\{.*?\}", soup.get_text()) for soup in (plain, article)]
    assert tags[0] == tags[1]
    for soup in (plain, article):
        for formula in soup.select(".math"):
            formula.string = "∫"
    text, position = "".join(plain.get_text().split()), 0
    for block in article.select("p, h1, h2, h3, h4, div.math"):
        words = "".join(block.get_text().split())
        assert words in text[position:], block.get_text()
        position = text.index(words, position)
    assert "References" in text[position:]


@pytest.fixture
def run_without_package(tmp_path):
    """Runs a cell in an environment that has everything of ours but the book's package."""
    venv.create(tmp_path / "env", symlinks=True)
    paths = sysconfig.get_paths("venv", {"base": tmp_path / "env", "platbase": tmp_path / "env"})
    others = tmp_path / "others"
    others.mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "beyond_r0" not in entry.name:
            (others / entry.name).symlink_to(entry)
    Path(paths["purelib"], "others.pth").write_text(str(others))

    def run(cell):
        (tmp_path / "cell.ipy").write_text(cell)
        return subprocess.run(
            [Path(paths["scripts"], "python"), "-m", "IPython", "--colors=nocolor", "cell.ipy"],
            cwd=tmp_path,
            env=os.environ | {"PIP_NO_INDEX": "1", "IPYTHONDIR": str(tmp_path / "ipython")},
            capture_output=True,
            text=True,
        )

    return run


def test_the_first_cell_installs_the_package_from_the_site(base, run_without_package, monkeypatch):
    monkeypatch.setenv("BEYOND_R0_SITE", base)
    use = "from beyond_r0.chagas import examples\nprint(examples.__file__)"
    result = run_without_package(f"{notebooks.set_up()}\n{use}")
    assert result.returncode == 0, result.stdout + result.stderr
    assert "env" in Path(result.stdout.splitlines()[-1]).parts


def test_without_an_address_it_names_a_file_of_the_site(site, run_without_package, monkeypatch):
    monkeypatch.delenv("BEYOND_R0_SITE", raising=False)
    monkeypatch.delenv("BEYOND_R0_REPOSITORY", raising=False)
    result = run_without_package(notebooks.set_up())
    assert result.returncode != 0
    message = result.stdout.strip().splitlines()[-1]
    assert message.startswith("ModuleNotFoundError: The book's package is missing")
    assert message.endswith(f"%pip install {addresses.WHEEL_NAME}")
    page = BeautifulSoup((site / "chapters/rerun.html").read_bytes(), "html.parser")
    assert (site / "chapters" / page.find("a", string=addresses.WHEEL_NAME)["href"]).is_file()
