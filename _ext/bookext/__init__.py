"""The book's own Sphinx extension. Each module does one job, and has its own `setup`."""

from typing import Any

from sphinx.application import Sphinx

from . import bibliography, execution, pages, theorems


def setup(app: Sphinx) -> dict[str, Any]:
    for module in (bibliography, execution, pages, theorems):
        module.setup(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
