"""Links from a verdict box or a figure to the code behind it, which the site carries as pages.

A cell that does nothing but ``CLAIMS.verify("key")`` shows only its box. Notebooks keep its input.
"""

import ast
import inspect
from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge

import beyond_r0.display.plots  # once, and not again in the process of each page
from beyond_r0.core.claims import Claims

from . import addresses

_PACKAGE = Path(beyond_r0.__file__).parent
_SHOWN = {"claims", "figures", "overview", "experiments", "certify"}  # these have pages


@cache
def _files() -> list[Path]:
    """The files that have a page, from the package's folder."""
    files = sorted(path.relative_to(_PACKAGE) for path in _PACKAGE.rglob("[!_]*.py"))
    return [file for file in files if _SHOWN.intersection(file.with_suffix("").parts)]


def _page(file: Path) -> str:
    return f"source/{file.with_suffix('').as_posix()}"


def _place(function: Any) -> tuple[Path, str] | None:
    """The file of a function and its anchor there, if that file has a page."""
    function = inspect.unwrap(function.func if isinstance(function, partial) else function)
    if not inspect.isfunction(function) or not function.__module__.startswith("beyond_r0."):
        return None
    file = Path(inspect.getfile(function)).relative_to(_PACKAGE)
    return (file, function.__qualname__.partition(".")[0]) if file in _files() else None


def _called(statement: ast.stmt, imported: dict[str, str]) -> Any:
    """What a statement calls, if the page imported that from the package."""
    if not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Call)):
        return None
    first, *rest = names = ast.unparse(statement.value.func).split(".")
    if first not in imported or not all(map(str.isidentifier, names)):
        return None
    function = resolve_name(".".join([imported[first], *rest]))
    if isinstance(claims := getattr(function, "__self__", None), Claims):
        return claims[ast.literal_eval(statement.value.args[0])]
    return function


def _link(app: Sphinx, text: str, file: Path, anchor: str) -> nodes.Element:
    """A link; in print, the function's name, since the site's address may be unknown."""
    target = f"{_page(file)}.html#{anchor}"
    if app.builder.format == "html":
        return nodes.reference("", text, refuri="../" * app.env.docname.count("/") + target)
    name = nodes.literal("", ".".join([*file.with_suffix("").parts, anchor]))
    if addresses.site():
        return nodes.reference("", f"{text}: ", name, refuri=f"{addresses.site()}/{target}")
    return nodes.inline("", f"{text}: ", name)


def _link_box(cell: nodes.Element, link: nodes.Element) -> None:
    for quote in cell.findall(nodes.block_quote):  # the box in print
        quote += nodes.paragraph("", "", link.deepcopy())
    for raw in cell.findall(nodes.raw):
        anchor = f' <a class="br-check" href="{link.get("refuri")}">{link.astext()}</a>'
        raw.children = [nodes.Text(raw.astext().replace("</p></div>", f"{anchor}</p></div>"))]


def _add_links(app: Sphinx, doctree: nodes.document) -> None:
    imported: dict[str, str] = {}
    for source in list(doctree.findall(nodes.container)):
        if source.get("nb_element") != "cell_code_source":
            continue
        cell, statements = source.parent, ast.parse(source.astext()).body
        for line in statements:
            if isinstance(line, ast.ImportFrom) and f"{line.module}".startswith("beyond_r0"):
                imported |= {n.asname or n.name: f"{line.module}.{n.name}" for n in line.names}
        called = _called(statements[-1], imported)
        if (check := getattr(called, "check", None)) and (place := _place(check)):
            if called.certificate and (proof := _place(called.prover)):
                _link_box(cell, _link(app, "Source of the certificate", *proof))
            _link_box(cell, _link(app, "Source of the check", *place))
            if len(statements) == 1:
                cell.remove(source)
        elif (place := _place(called)) and cell.next_node(nodes.image):
            link = _link(app, "Source of this figure", *place)
            cell += nodes.paragraph("", "", link, classes=["br-source"])


def _listing(file: Path) -> Iterator[str]:
    """A file as HTML, in blocks that each start with a function, whose name is their anchor."""
    text = (_PACKAGE / file).read_text("utf-8")
    starts = {0: "imports"} | {
        min([node.lineno, *(line.lineno for line in node.decorator_list)]) - 1: node.name
        for node in ast.parse(text).body
        if isinstance(node, ast.FunctionDef)
    }
    lines, highlighter = text.splitlines(), PygmentsBridge("html")
    for start, end in pairwise([*starts, len(lines)]):
        code = highlighter.highlight_block("\n".join(lines[start:end]).strip(), "python")
        yield f'<div id="{starts[start]}" class="br-listing highlight-python">{code}</div>'


def _pages(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    files = _files()
    for file in files:
        title, root = f"beyond_r0/{file.as_posix()}", "../" * len(file.parts)
        shared = [
            f'<a href="{root}{_page(other)}.html">{other.as_posix()}</a>'
            for other in files
            if other.stem == "experiments" and other != file and other.parent in file.parents
        ]
        note = f"<p>The experiments that it calls are in {' and '.join(shared)}.</p>" * bool(shared)
        body = f'<h1 class="br-file">{title}</h1>{note}{"".join(_listing(file))}'
        yield _page(file), {"title": title, "body": body}, "page.html"


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _add_links)
    app.connect("html-collect-pages", _pages)
