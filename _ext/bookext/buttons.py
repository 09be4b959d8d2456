"""The buttons that lead from a page to a notebook or the repository. None lacks a target."""

import html
from typing import Any

from sphinx.application import Sphinx

from . import addresses, lite, notebooks


def _button(text: str, target: str, icon: str, attributes: str) -> str:
    return (
        f'<a href="{html.escape(target)}" {attributes}>'
        f'<i class="fas fa-{icon}" aria-hidden="true"></i> {text}</a>'
    )


def launch_bar(page: str) -> str:
    """The row of buttons under a chapter's title."""
    root = "../" * page.count("/")
    new_tab = 'target="_blank" rel="noopener"'
    described = f'{new_tab} aria-describedby="br-launch-cost"'
    buttons = [
        _button("Run in your browser", root + lite.link(page), "play", described),
        _button("Download the notebook", root + notebooks.download(page), "download", "download"),
    ]
    if addresses.repository():
        buttons.append(_button("Open on Binder", addresses.binder(f"{page}.md"), "rocket", new_tab))
    return (
        f'<div class="br-launch"><div>{"".join(buttons)}</div>'
        f'<p id="br-launch-cost">Each cell can be edited and run on this page. '
        f"Running the whole notebook in the browser downloads {lite.cost()}. "
        f'<a href="{root}chapters/rerun.html">How to rerun</a></p></div>'
    )


def repository_menu() -> dict[str, Any]:
    """A menu for the theme's header."""
    links = [
        ("Repository", addresses.repository(), "fas fa-code"),
        ("Report an error", f"{addresses.repository()}/issues", "fas fa-bug"),
    ]
    return {
        "type": "group",
        "label": "source-buttons",
        "tooltip": "The book's repository",
        "icon": "fas fa-code-branch",
        "buttons": [
            {"type": "link", "text": text, "url": url, "icon": icon} for text, url, icon in links
        ],
    }


def _add(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    if "ipynb_source" in context:
        context["body"] = context["body"].replace("</h1>", f"</h1>{launch_bar(page)}", 1)
    if addresses.repository():
        context["header_buttons"].insert(0, repository_menu())


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _add, priority=600)  # after the theme has made its own
