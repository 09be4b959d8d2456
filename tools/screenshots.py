"""Screenshot a built page in Chromium, as sheets of columns that can be read at a glance.

.venv/bin/python -m tools.screenshots _build/html chagas shots
"""

import argparse
import io
from pathlib import Path

from PIL import Image

from tests.site.browser import PHONE, WIDE, chromium, serve, visit

VIEWS = {
    "wide-light": (WIDE, "light"),
    "wide-dark": (WIDE, "dark"),
    "phone-light": (PHONE, "light"),
    "phone-dark": (PHONE, "dark"),
}
HEIGHT, SHEET_WIDTH = 1900, 1900


def main() -> None:
    parser = argparse.ArgumentParser(description="Screenshot a built page.")
    parser.add_argument("site", type=Path, help="the folder of the built site")
    parser.add_argument("page", help="a page's name, such as chagas")
    parser.add_argument("out", type=Path, help="the folder for the pictures")
    parser.add_argument("--views", nargs="+", choices=VIEWS, default=list(VIEWS))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    with chromium() as browser, serve(arguments.site) as base:
        for view in arguments.views:
            address = f"chapters/{arguments.page}.html"
            with visit(browser, base, address, *VIEWS[view]) as (page, faults):
                stem = arguments.out / f"{arguments.page}-{view}"
                page.screenshot(path=f"{stem}-top.png")
                box = page.locator("article.bd-article").bounding_box()
                whole = Image.open(io.BytesIO(page.screenshot(full_page=True, clip=box, timeout=0)))
                columns = SHEET_WIDTH // whole.width
                for k, top in enumerate(range(0, whole.height, columns * HEIGHT)):
                    sheet = Image.new("RGB", (columns * whole.width, HEIGHT))
                    for column in range(columns):
                        sheet.paste(whole, (column * whole.width, -top - column * HEIGHT))
                    sheet.save(f"{stem}-{k + 1:02}.png")
                print(f"{stem}-*.png", *faults, sep="\n  ")


if __name__ == "__main__":
    main()
