"""The cells of every released chapter run on today's package. This needs no built site."""

import pytest
from matplotlib.figure import Figure

from beyond_r0.display.explorer import Explorer
from beyond_r0.display.export import as_csv
from tests.released.chapters import released_pages, run_cell

PAGES = released_pages()


@pytest.mark.parametrize("page", PAGES)
def test_every_cell_runs_and_every_figure_has_data(page, monkeypatch):
    monkeypatch.delenv("BEYOND_R0_STATIC", raising=False)  # an explorer then draws one picture
    namespace = {}
    for cell in PAGES[page]:
        if cell.startswith("CLAIMS.verify(") and "\n" not in cell:
            continue  # tests/released looks each claim up, and tests/test_claims.py runs it
        shown = run_cell(cell, namespace)
        if isinstance(shown, Figure):
            assert as_csv(shown).count("\n") > 2, cell
        elif isinstance(shown, Explorer):  # its widget would only report an error to the reader
            assert shown.still().axes, cell
