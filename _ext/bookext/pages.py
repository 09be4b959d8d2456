"""Keeping the HTML pages light: no unused scripts, and explorer frames fetched on demand."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

_PICTURE = re.compile(r"data:image/png;base64,([A-Za-z0-9+/=]+)")


def _move_frames_to_files(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "html":
        return
    folder = Path(app.outdir, "_images")
    folder.mkdir(parents=True, exist_ok=True)

    def store(match: re.Match[str]) -> str:
        picture = base64.b64decode(match[1])
        name = f"frame-{hashlib.sha256(picture).hexdigest()[:16]}.png"
        (folder / name).write_bytes(picture)
        return "../" * docname.count("/") + f"_images/{name}"

    for node in doctree.findall(nodes.raw):
        if "br-explorer" in node.astext():
            node.children = [nodes.Text(_PICTURE.sub(store, node.astext()))]


def _drop_repeated_ids(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """sphinx-exercise gives the body of every exercise the same id, which HTML forbids."""
    for node in doctree.findall(nodes.section) if app.builder.format == "html" else ():
        if node["ids"] in (["exercise-content"], ["solution-content"]):
            node["classes"], node["ids"] = node["classes"] + node["ids"], []


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """The theme loads thebe's scripts twice, which throws on every page, and we do not use them."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body', '')}".lower()
    ]


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _move_frames_to_files)
    app.connect("doctree-resolved", _drop_repeated_ids, priority=900)
    app.connect("html-page-context", _drop_thebe, priority=400)
