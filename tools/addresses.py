"""Add the built site's pages and anchors to the list that every later build must still serve."""

import re
from pathlib import Path

from bs4 import BeautifulSoup

ROOT = Path(__file__).parents[1]
LIST = ROOT / "tests/site/addresses.txt"

addresses = set(LIST.read_text("utf-8").split()) if LIST.exists() else set()
for page in (ROOT / "_build/html/chapters").glob("*.html"):
    for tag in BeautifulSoup(page.read_text("utf-8"), "html.parser").select("article [id]"):
        # Sphinx numbers what has no name, and those numbers move whenever a page is edited.
        if not re.fullmatch(r"id\d+|codecell\d+|.*solution-\d+", str(tag["id"])):
            addresses.add(f"chapters/{page.name}#{tag['id']}")
LIST.write_text("\n".join(sorted(addresses)) + "\n", "utf-8")
