"""The package reference: what autodoc needs beyond the docstrings."""

import dataclasses
import inspect
import re
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from docutils import nodes
from sphinx.addnodes import desc_signature
from sphinx.application import Sphinx
from sphinx.config import Config

from beyond_r0.cli import help_text

_PAGE = "chapters/reference"


def _is_result(what: str, name: str) -> bool:
    """The page names a class by its whole path only if it is not exported at the top level."""
    return what == "class" and name.count(".") > 1


def _list_fields(app: Sphinx, what: str, name: str, obj: Any, _: Any, lines: list[str]) -> None:
    """A result explains its fields in `MEANINGS`, for its table. Show the same words here."""
    if not _is_result(what, name) or not dataclasses.is_dataclass(obj) or "Attributes" in lines:
        return
    meanings = getattr(obj, "MEANINGS", {})
    shown = [f.name for f in dataclasses.fields(obj) if f.repr or f.name in meanings]
    entries = []
    for field in filter(meanings.get, shown):
        entries += [field, "    " + meanings[field].replace("*", r"\*").replace("|", r"\|")]
    if others := [field for field in shown if field not in meanings and field[0] != "_"]:
        entries.append(", ".join(others))
    at = lines.index("Examples") if "Examples" in lines else len(lines)
    lines[at:at] = ["", "Attributes", "----------", *entries, ""]


def _keep_colon(app: Sphinx, what: str, name: str, obj: Any, _: Any, lines: list[str]) -> None:
    """Napoleon takes what precedes a property's first colon for its type, so give it none."""
    if what in ("property", "attribute") and any(lines):
        lines[0] = f": {lines[0]}"


def _hide_constructor(
    app: Sphinx, what: str, name: str, obj: Any, *_: Any
) -> tuple[str, None] | None:
    """A result is never made by hand."""
    return ("", None) if _is_result(what, name) else None


def _hide_aliases(app: Sphinx, what: str, name: str, obj: Any, *_: Any) -> bool | None:
    """A method's former name works, but is not shown."""
    return True if inspect.isfunction(obj) and obj.__name__ != name else None


def _keep_anchors(app: Sphinx, doctree: nodes.document) -> None:
    """Lead each published anchor to where its object is now described, under whatever name."""
    headings = {n["ids"][0]: n for n in doctree.findall(desc_signature) if n["ids"]}
    if app.env.docname != _PAGE or not headings:  # a preview of another page leaves it blank
        return
    described = {_identity(name): node for name, node in headings.items()}
    published = Path(app.srcdir, "tests/site/addresses.txt").read_text("utf-8")
    for name in re.findall(rf"{_PAGE}\.html#(beyond_r0\..+)", published):
        if name not in headings:
            owner, member = _identity(name)
            inherited = ((base, member) for base in getattr(owner, "__mro__", ()))
            home = next(key for key in (*inherited, (owner, "")) if key in described)
            described[home]["ids"].append(name)


def _identity(name: str) -> tuple[object, str]:
    """The class or function behind a dotted name, and the present name of its member, if any."""
    path, _, last = name.rpartition(".")
    owner = resolve_name(path)
    if inspect.isclass(owner):
        return owner, getattr(getattr(owner, last, None), "__name__", last)
    return getattr(owner, last), ""


def _configure(app: Sphinx, config: Config) -> None:
    config.add_module_names = False
    config.autodoc_default_options = {"members": True, "member-order": "bysource"}
    config.autodoc_inherit_docstrings = False
    config.autodoc_typehints = "none"  # the docstrings say what each argument may be
    config.default_role = "literal"
    config.napoleon_attr_annotations = False
    config.napoleon_custom_sections = [("Attributes", "params_style")]
    config.napoleon_google_docstring = False
    config.napoleon_use_param = False
    config.napoleon_use_rtype = False
    config.toc_object_entries_show_parents = "hide"
    # Python's own exceptions have no page here to link to.
    config.nitpick_ignore_regex = [*config.nitpick_ignore_regex, ("py:.*", r"\w+Error")]
    config.myst_substitutions = config.myst_substitutions | {
        f"{command}_help": f"```text\n{help_text(command)}```" for command in ("check", "reproduce")
    }


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _configure)
    for edit in _list_fields, _keep_colon:
        app.connect("autodoc-process-docstring", edit, priority=400)  # before napoleon
    app.connect("autodoc-process-signature", _hide_constructor)
    app.connect("autodoc-skip-member", _hide_aliases)
    app.connect("doctree-read", _keep_anchors)
