"""Editing cells and enlarging figures, without Pyodide: `make test-lite` has the rest.

Where Python must answer, the page's real worker loads a stand-in for Pyodide, which hands each
request to the book's cell runner in this process.
"""

import json
import re
from contextlib import contextmanager

import matplotlib as mpl
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from _ext.bookext import lite
from _ext.cellrunner.chapter import Chapter
from tests.rerun.editing import button, edit, picture, run, slide, status, visible_cells, wait
from tests.site.browser import PHONE, WIDE, visit
from tests.site.pages import PAGES
from tests.site.test_in_browser import check_accessibility

PAGE = "chapters/primer.html"
STAND_IN = """
self.loadPyodide = async () => ({
  setStdin() {}, runPython() {}, unpackArchive() {}, async loadPackagesFromImports() {},
  pyimport: () => ({ start: () => (request) => {
    if (request.includes('"run"') && request.includes("while True: pass")) {
      console.log("looping");
      for (;;);
    }
    const call = new XMLHttpRequest();
    call.open("POST", "/python", false);
    call.send(request);
    return call.responseText;
  } }),
});
"""
PLOT = "import matplotlib.pyplot as plt\nplt.figure(figsize=(3, 1))\nplt.plot([0, level])"
EXPLORER = """\
from beyond_r0.display.explorer import Explorer, Slider
from beyond_r0.display.style import sheet
Explorer(lambda x: sheet(x), [Slider("x", "Height", 1, 2, 1, 2)], "An empty sheet")"""
MARKUP = """\
class Box:
    def _repr_html_(self):
        return '''<script>window.ran = 1</script><img src="none" onerror="window.ran = 1">
            <a href="javascript:window.ran = 1" onclick="window.ran = 1" style="top: 0">a</a>'''
print("<b>b</b>")
Box()"""

mpl.use("Agg")


@pytest.fixture(autouse=True)
def patience():
    """A busy machine must not fail these tests."""
    expect.set_options(timeout=60_000)
    yield
    expect.set_options(timeout=None)


def settings(site, path):
    page = BeautifulSoup((site / path).read_bytes(), "html.parser")
    data = page.select_one("script#br-cells")
    return page, data and json.loads(data.string)


@contextmanager
def with_python(browser, base, site, **view):
    chapter = Chapter(settings(site, PAGE)[1]["originals"], {}, lambda _: None)

    def answer(route):
        request = route.request.post_data_json
        route.fulfill(json=getattr(chapter, request.pop("method"))(**request))

    with visit(browser, base, PAGE, **view) as (page, faults):
        script = {"body": STAND_IN, "content_type": "text/javascript"}
        page.context.route("**/pyodide.js", lambda route: route.fulfill(**script))
        page.context.route(f"{base}/python", answer)
        yield page
        assert faults == []


def figure_cell(page):
    return visible_cells(page).filter(has=page.locator("figure img")).first


def test_each_page_carries_the_code_that_it_shows(site):
    checked = 0
    for name in PAGES:
        if 'class="cell_input' in (site / f"chapters/{name}.html").read_text("utf-8"):
            page, data = settings(site, f"chapters/{name}.html")
            for cell, index in zip(page.select("article div.cell"), data["shown"], strict=True):
                if code := cell.select_one(".cell_input pre"):
                    assert code.text.strip() == data["originals"][index].strip()
                    checked += 1
    assert checked


def test_nothing_is_fetched_before_the_press_and_no_code_comes_from_the_address(browser, base):
    address = "chapters/own-model.html?code=print(1)&run=1#code=print(1)"
    with visit(browser, base, address) as (page, faults):
        cells = visible_cells(page)
        assert page.locator("div.solution .cell_input").count() > 0
        assert cells.locator(".br-open:not([hidden])").count() == cells.count()
        assert page.locator(".br-open:not([hidden])").count() == cells.count()
        opener = button(cells.first, "Edit and run")
        expect(opener).to_have_accessible_description(re.compile(f"{lite.CELL_MEGABYTES} MB"))
        fetched = page.evaluate("performance.getEntriesByType('resource').map(r => r.name)")
        assert [url for url in fetched if re.search("/edit/|/lite/|pyodide", url)] == []
        assert (page.workers, faults) == ([], [])

        page.context.route("**/pyodide.js", lambda route: None)  # a download that never ends
        assert edit(cells.first).input_value() == cells.first.locator("pre").text_content().strip()
        expect(status(cells.first)).to_contain_text(f"about {lite.CELL_MEGABYTES} MB")
        button(cells.first, "Stop").click()
        expect(status(cells.first)).to_have_text("Stopped.")
        expect(cells.first.get_by_role("progressbar")).to_be_hidden()


@pytest.mark.parametrize("where", ["offline", "file"])
def test_if_python_cannot_start_the_page_says_so_and_stays_as_it_was(browser, base, site, where):
    root = site.resolve().as_uri() if where == "file" else base
    with visit(browser, root, PAGE) as (page, _):
        page.context.route("**/pyodide.js", lambda route: route.abort())
        cell = figure_cell(page)
        before = cell.locator(".cell_input, .cell_output").all_inner_texts(), picture(cell)
        button(cell, "Edit and run").click()
        reason = "opened as a file" if where == "file" else "could not be fetched"
        expect(status(cell)).to_contain_text(re.compile(f"Python cannot start.*{reason}"))
        expect(status(cell)).to_be_visible()
        expect(button(cell, "Edit and run")).to_be_focused()
        assert (
            cell.locator(".cell_input, .cell_output").all_inner_texts(),
            picture(cell),
        ) == before


def test_an_edit_by_keyboard_reaches_the_figure_below_and_reset_undoes_it(browser, base, site):
    with with_python(browser, base, site, viewport=WIDE) as page:
        first, cell = visible_cells(page).first, figure_cell(page)
        books = picture(cell)
        button(first, "Edit and run").press("Enter")
        page.keyboard.press("Control+End")
        page.keyboard.type("\nif True:\nlevel = 1")
        page.keyboard.press("Shift+Enter")
        assert wait(first) == []
        page.keyboard.press("Tab")
        expect(button(first, "Run")).to_be_focused()
        expect(cell.get_by_text("Out of date")).to_be_visible()

        assert run(cell, PLOT) == []
        mine = picture(cell)
        assert mine != books
        assert cell.locator("img:visible").count() == 1
        expect(cell.get_by_text("Your result.")).to_be_visible()
        expect(cell.locator("figcaption")).to_be_visible()
        expect(cell.get_by_text("Out of date")).to_be_hidden()

        edit(first, lambda text: text.replace("level = 1", "level = -1"))
        expect(button(first, re.compile(r"Update \d+ outputs? below"))).to_be_visible()
        check_accessibility(page)
        button(cell, "Update").click()
        assert wait(cell) == []
        assert picture(cell) != mine

        edit(first, lambda text: text + " / 0")
        assert run(cell)[0].endswith("ZeroDivisionError: division by zero")
        button(cell, "Go to it").click()
        expect(first.locator("textarea")).to_be_focused()

        for each in first, cell:
            button(each, "Reset").press("Enter")
            expect(button(each, "Edit and run")).to_be_focused()
        assert picture(cell) == books
        assert page.locator("textarea, .br-mine, .br-failure, .br-outdated").count() == 0


def test_on_a_phone_a_loop_stops_markup_is_inert_and_figures_enlarge(browser, base, site):
    with with_python(browser, base, site, viewport=PHONE, scheme="dark") as page:
        cell, dialog = figure_cell(page), page.get_by_role("dialog", name="Enlarged figure")
        image = cell.locator("img")
        for close in (
            lambda: page.keyboard.press("Escape"),
            lambda: button(dialog, "Close").click(),
            lambda: page.mouse.click(5, 5),
        ):
            image.press("Enter")
            assert dialog.locator("img").bounding_box()["width"] >= 693  # as on a wide screen
            assert dialog.locator("div").evaluate("pane => pane.scrollWidth > pane.clientWidth")
            close()
            expect(dialog).to_have_count(0)
            expect(image).to_be_focused()

        editor = edit(cell, "while True: pass")
        assert editor.evaluate("e => getComputedStyle(e).fontSize") == "16px"
        with page.expect_console_message(lambda message: message.text == "looping"):
            button(cell, "Run").click()
        button(cell, "Stop").click()

        assert run(cell, MARKUP) == []
        assert editor.evaluate("e => e.scrollHeight <= e.clientHeight + 1")
        assert cell.locator(".br-mine pre").text_content() == "<b>b</b>"
        assert cell.locator(".br-mine > div").inner_html().strip() == "<a>a</a>"
        assert page.evaluate("window.ran") is None

        assert run(cell, EXPLORER) == []
        slide(cell)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        check_accessibility(page)
        cell.locator("img:visible").click()
        assert dialog.locator("img").get_attribute("src") == picture(cell)
