"""Driving the cells of a page through "Edit and run"."""

import re

from playwright.sync_api import expect

PATIENCE = 300_000  # milliseconds
_ENDED = re.compile(r"^(Done\.|It ended with an error\.|Python (cannot start|has crashed).*)$")


def visible_cells(page):
    return page.locator("article div.cell:has(.cell_input)")


def button(cell, name):
    return cell.get_by_role("button", name=name, exact=isinstance(name, str))


def status(cell):
    return cell.get_by_role("status")


def edit(cell, change=None):
    """Open a cell's editor if need be, and give it new text or a function of the old."""
    if not cell.locator("textarea").count():
        button(cell, "Edit and run").click()
    editor = cell.locator("textarea")
    if change is not None:
        editor.fill(change(editor.input_value()) if callable(change) else change)
    return editor


def wait(cell):
    """Wait for the end of a cell's run, and return what went wrong."""
    ended = "([status, pattern]) => new RegExp(pattern).test(status.textContent)"
    arguments = [status(cell).element_handle(), _ENDED.pattern]
    cell.page.wait_for_function(ended, arg=arguments, timeout=PATIENCE, polling=25)
    problems = cell.locator(".br-error, .br-warning, .br-explorer [role=alert]:not(:empty)")
    said = status(cell).text_content()
    return problems.all_text_contents() or ([] if said == "Done." else [said])


def run(cell, change=None):
    edit(cell, change)
    button(cell, "Run").click()
    return wait(cell)


def picture(cell):
    """The address of the first picture that a cell shows."""
    return cell.locator("img:visible").first.get_attribute("src")


def slide(cell):
    """Move the first slider of a reader's explorer, and wait for another picture."""
    image = cell.locator(".br-mine .br-explorer img")
    before = image.get_attribute("src")
    slider = cell.locator(".br-mine input[type=range]").first
    slider.press("End" if slider.input_value() == "0" else "Home")
    expect(image).not_to_have_attribute("src", before, timeout=PATIENCE)
