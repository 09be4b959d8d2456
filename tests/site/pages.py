"""The book's pages, by name, from its table of contents."""

import os
import re
from pathlib import Path

_TOC = (Path(__file__).parents[2] / "_toc.yml").read_text("utf-8")

# With BEYOND_R0_PAGE set, as for a preview, only those pages are tested.
PAGES = os.environ.get("BEYOND_R0_PAGE", "").split() or re.findall(r"chapters/([\w-]+)", _TOC)
