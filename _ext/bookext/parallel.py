"""Reading the pages in parallel, from a queue, and what three outside extensions lack for that."""

from pathlib import Path
from typing import Any

import sphinx.builders
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx_proof.domain import ProofDomain

_SHORT_BUT_SLOW = "chapters/cycles"  # otherwise a page's length tells how long it takes


class _ProofDomain(ProofDomain):  # type: ignore[misc]
    def merge_domaindata(self, docnames: list[str], otherdata: dict[str, Any]) -> None:
        """There is nothing to merge: sphinx-proof keeps its records elsewhere, and merges those."""


def _declare_safe(app: Sphinx, *_: object) -> None:
    """One only copies files, and the other only numbers chapters, after all pages are read."""
    for name in "sphinx-mathjax-offline", "sphinx_multitoc_numbering":
        if extension := app.extensions.get(name):
            extension.parallel_read_safe = extension.parallel_write_safe = True


def _mend_proofs(app: Sphinx, _: object) -> None:
    app.add_domain(_ProofDomain, override=True)


def _queue(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Give a process that falls free the longest page that is left, instead of a fixed share.

    Sphinx starts the first tasks at once, and then takes those that wait from the end.
    """

    def effort(name: str) -> tuple[bool, bool, int]:
        text = Path(env.doc2path(name)).read_text("utf-8")
        return name == _SHORT_BUT_SLOW, "{code-cell}" in text, len(text)

    longest = sorted(docnames, key=effort, reverse=True)
    docnames[:] = longest[: app.parallel] + longest[app.parallel :][::-1]
    sphinx.builders.make_chunks = lambda names, _: [[name] for name in names]  # type: ignore


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _mend_proofs)  # once every extension has been loaded
    app.connect("env-before-read-docs", _declare_safe)
    app.connect("env-before-read-docs", _queue)
