"""How the pages are executed: all of them, afresh, on every build.

Sphinx's caches do not notice a change in the package, and would let a page that failed once pass
the next time. Setting BEYOND_R0_PAGE to a page's name executes that page alone, for a preview.
"""

import os
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from . import garbage

_MOST_AT_ONCE = 5  # with more, the build would only wait for its slowest page


def _outdate_all(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> set[str]:
    return env.found_docs


def _blank_other_pages(app: Sphinx, docname: str, source: list[str]) -> None:
    name = Path(docname).name
    if name not in (*os.environ["BEYOND_R0_PAGE"].split(), "bibliography"):
        source[0] = f"# {name}\n"


def setup(app: Sphinx) -> None:
    os.environ["BEYOND_R0_STATIC"] = "1"  # the kernels inherit it: explorers draw their frames
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow down small matrices
    os.environ["PYTHONSTARTUP"] = garbage.__file__
    app.connect("env-get-outdated", _outdate_all)
    if os.environ.get("BEYOND_R0_PAGE"):
        app.connect("source-read", _blank_other_pages, priority=100)
    else:
        # One page more than there are cores, since a page often waits for its kernel.
        app.parallel = min(1 + (os.cpu_count() or 1), _MOST_AT_ONCE)
