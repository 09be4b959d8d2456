"""Driving a notebook in JupyterLab or JupyterLite, which share their interface."""

import hashlib

from playwright.sync_api import expect

WIDGET = "application/vnd.jupyter.widget-view+json"
MINUTE = 60_000
_FIRST_USE = "Matplotlib is building the font cache; this may take a moment."

# JupyterLab keeps only the visible cells in the page, so outputs are read from its model.
_PANEL = "window.jupyterapp?.shell.currentWidget"
_CELLS = f"[...{_PANEL}.content.model.cells].filter(cell => cell.type === 'code')"


def wait_for_kernel(page):
    page.wait_for_function(
        f"() => {_PANEL}?.sessionContext?.session?.kernel?.status === 'idle'",
        timeout=3 * MINUTE,
        polling=500,
    )


def run_all(page, minutes):
    """Clear the stored outputs, choose Run All Cells, and return the code cells when it ends."""
    wait_for_kernel(page)
    page.evaluate("window.jupyterapp.commands.execute('notebook:clear-all-cell-outputs')")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-item[data-command='runmenu:run-all']").click()
    page.wait_for_function(
        f"""() => {_CELLS}.at(-1).executionCount !== null || {_CELLS}.some(({{ outputs }}) =>
            outputs.length && outputs.get(outputs.length - 1).type === 'error')""",
        timeout=minutes * MINUTE,
        polling=500,
    )
    return page.evaluate(f"{_CELLS}.map(cell => cell.toJSON())")


def outputs(cells):
    return [output for cell in cells for output in cell["outputs"]]


def complaints(cells):
    """Tracebacks and whatever went to standard error, but for matplotlib's note on first use."""
    found = [
        "".join(output.get("traceback") or output["text"])
        for output in outputs(cells)
        if output["output_type"] == "error" or output.get("name") == "stderr"
    ]
    return [text for text in found if text.strip() != _FIRST_USE]


def shown(cells, mime):
    """All the outputs of one MIME type."""
    return [output["data"][mime] for output in outputs(cells) if mime in output.get("data", {})]


def _scroll_to(page, index):
    page.evaluate(f"({_PANEL}.content).activeCellIndex = {index}")
    page.evaluate(f"{_PANEL}.content.scrollToItem({index}, 'start')")


def scroll_to_text(page, text):
    """Bring into view the first cell whose source holds this text."""
    find = "findIndex(cell => cell.sharedModel.source.includes(text))"
    _scroll_to(page, page.evaluate(f"text => [...{_PANEL}.content.model.cells].{find}", text))


def explorers(page):
    """Scroll to each cell that shows an explorer, and yield it."""
    indices = page.evaluate(
        f"""[...{_PANEL}.content.model.cells].flatMap((cell, index) =>
            cell.outputs?.toJSON().some(o => o.data?.['{WIDGET}'] && o.data['image/png'])
            ? [index] : [])"""
    )
    for index in indices:
        _scroll_to(page, index)
        yield page.locator(".jp-CodeCell.jp-mod-active")


def _pixels(picture):
    script = "async img => [...new Uint8Array(await (await fetch(img.src)).arrayBuffer())]"
    return hashlib.sha256(bytes(picture.evaluate(script))).hexdigest()


def slider_changes_picture(cell):
    """Click the far end of a cell's first slider. Its one picture must be replaced in place."""
    picture, track = cell.locator("img.widget-image"), cell.locator(".noUi-base").first
    picture.wait_for(timeout=MINUTE)
    before, address, element = (
        _pixels(picture),
        picture.get_attribute("src"),
        picture.element_handle(),
    )
    room = cell.locator(".jp-OutputArea-child").count()
    box, handle = track.bounding_box(), cell.locator(".noUi-handle").first.bounding_box()
    share = 0.15 if handle["x"] > box["x"] + box["width"] / 2 else 0.85
    track.click(position={"x": share * box["width"], "y": box["height"] / 2})
    expect(picture).not_to_have_attribute("src", address, timeout=MINUTE)
    assert element.evaluate("img => img.isConnected")
    assert cell.locator(".jp-OutputArea-child").count() == room
    return _pixels(picture) != before
