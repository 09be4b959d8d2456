"""What a release offered still works. tools/record_release.py adds a release to the record."""

import inspect
import re

import pytest

from tests.released import promises
from tests.released.chapters import released_pages, run_cell

LINES = promises.INTERFACE.read_text("utf-8").splitlines()
PAGES = released_pages()


@pytest.mark.parametrize("kind", sorted({line.split()[0] for line in LINES} | set(promises.KINDS)))
def test_every_promise_is_kept(kind):
    lines = [line for line in LINES if line.split()[0] == kind]
    assert lines
    broken = []
    for line in lines:
        try:
            promises.check(line)
        except promises.Broken as reason:
            broken.append(f"{line}\n    {reason}")
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize("page", PAGES)
def test_the_released_cells_still_run(page):
    """A cell that only names a claim or a figure is looked up, since running those takes minutes.

    tests/test_claims.py runs the claims, and tests/rerun/test_released_cells.py runs the figures.
    """
    namespace = {}
    for cell in PAGES[page]:
        if claim := re.fullmatch(r'CLAIMS\.verify\("([\w-]+)"\)', cell):
            assert claim[1] in namespace["CLAIMS"]
            inspect.signature(namespace["CLAIMS"].verify).bind(claim[1])
        elif figure := re.fullmatch(r"(?s)(.*\n)?(\w*figures\.\w+)\(\)", cell):
            inspect.signature(run_cell(f"{figure[1] or ''}{figure[2]}", namespace)).bind()
        else:
            run_cell(cell, namespace)
