"""The figures of the opening and closing pages, which draw on all four papers."""

from ..display.style import Figures
from . import measurements, papers, primer

FIGURES = Figures().include(papers.FIGURES, primer.FIGURES, measurements.FIGURES)
