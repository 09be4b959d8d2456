"""What three outside extensions lack before Sphinx will read the pages in parallel."""

from typing import Any

from sphinx.application import Sphinx
from sphinx_proof.domain import ProofDomain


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


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _mend_proofs)  # once every extension has been loaded
    app.connect("env-before-read-docs", _declare_safe)
