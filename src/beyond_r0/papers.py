"""The list of the book's papers, from which the command line, the ledger and the tests work."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .core.claims import Claims
    from .display.style import Figures


@dataclass(frozen=True)
class Paper:
    """One paper and its chapter. Its claims and figures are imported on first use.

    Attributes
    ----------
    name
        The name of the chapter's page, of its anchors and of the command line's argument.
    package
        The folder of `beyond_r0` that holds its ``claims`` and ``figures``.
    subject
        A few words to head it in a list.
    citation
        Its key in the bibliography.

    Examples
    --------
    >>> chagas = PAPERS["chagas"]
    >>> chagas.claims["theorem-2"].anchor, "figure-1" in chagas.figures
    ('chagas-theorem-2', True)
    """

    name: str
    package: str
    subject: str
    citation: str

    @property
    def claims(self) -> Claims:
        """Its statements and figures, and the findings of its chapter, each with a check."""
        claims: Claims = import_module(f".{self.package}.claims", __package__).CLAIMS
        return claims

    @property
    def figures(self) -> Figures:
        """The functions that draw the figures of its chapter."""
        figures: Figures = import_module(f".{self.package}.figures", __package__).FIGURES
        return figures


PAPERS = {
    paper.name: paper
    for paper in (
        Paper("chagas", "chagas", "Chagas disease", "sekine"),
        Paper("hepatitis-c", "hepatitis_c", "Hepatitis C", "isono"),
        Paper("pertussis", "pertussis", "Pertussis", "tsutsui"),
        Paper("free-boundary", "front", "The free boundary", "enatsu"),
    )
}
