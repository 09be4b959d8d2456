"""Every page in Chromium, with outside requests blocked. Each view of a page is loaded once."""

import io
from importlib.resources import files

import numpy as np
import pytest
from PIL import Image

from tests.site.browser import PHONE, WIDE, visit
from tests.site.pages import PAGES

AXE = files("axe_playwright_python").joinpath("axe.min.js").read_text("utf-8")


def pixels(element):
    return np.asarray(Image.open(io.BytesIO(element.screenshot())).convert("L"))


def check_formulas(page):
    unrendered = "n => n.filter(e => !e.querySelector('mjx-container')).map(e => e.textContent)"
    assert page.locator("article .math").evaluate_all(unrendered) == []
    # MathJax shows an unknown command in red, and any other mistake as an error box.
    wrong = page.locator("mjx-merror, mjx-math [style*='color: red']")
    assert wrong.evaluate_all("n => n.map(e => e.closest('.math').textContent)") == []


def check_punctuation(page):
    """The mark after a formula stands to its right, and not at the start of the next line."""
    stranded = """formulas => formulas.filter(formula => {
        if (!/^[.,;:]/.test(formula.nextSibling?.data ?? "")) return false;
        const mark = new Range();
        mark.setStart(formula.nextSibling, 0);
        mark.setEnd(formula.nextSibling, 1);
        return mark.getBoundingClientRect().right < formula.getBoundingClientRect().right;
    }).map(formula => formula.textContent)"""
    assert page.locator("article span.math").evaluate_all(stranded) == []


def check_numbered_formulas_fit(page):
    """If such a formula scrolled, its number would be the first thing to go out of sight."""
    wide = "n => n.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
    assert page.locator("div.math:has(mjx-labels)").evaluate_all(wide) == []


def check_weight(page):
    size = "performance.getEntries().reduce((sum, entry) => sum + (entry.decodedBodySize || 0), 0)"
    assert 1e6 < page.evaluate(size) < 6e6


def check_sliders(page):
    for explorer in page.locator(".br-explorer").all():
        picture = explorer.locator("img")

        def shown(picture=picture):
            picture.evaluate("img => img.decode()")
            return pixels(picture)

        for slider in explorer.locator("input[type=range]").all():
            slider.press("Home")
            first, label = shown(), slider.get_attribute("aria-valuetext")
            slider.press("ArrowRight")
            second = shown()
            assert slider.get_attribute("aria-valuetext") != label
            far = 0.97 if int(slider.get_attribute("max")) > 1 else 0.03  # two stops: go back
            slider.click(position={"x": slider.bounding_box()["width"] * far, "y": 10})
            assert not np.array_equal(first, second)
            assert not np.array_equal(second, shown())


def check_accessibility(page):
    page.evaluate(AXE)
    # The theme's own controls, and the inside of a typeset formula, are not ours.
    found = page.evaluate(
        """() => axe.run(
            {include: ["article.bd-article"], exclude: [".toggle-button", "mjx-container"]},
            {resultTypes: ["violations"], preload: false})"""
    )
    serious = [v for v in found["violations"] if v["impact"] in ("serious", "critical")]
    assert [(v["id"], [node["html"][:150] for node in v["nodes"][:3]]) for v in serious] == []


def check_figures_in_the_dark(page):
    """Each has dark ink on its own opaque, light ground, and the theme does not dim it."""
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"
    figures = page.locator("article .cell_output img").evaluate_all(
        """images => Promise.all(images.map(async image => {
            await image.decode();
            const size = [image.naturalWidth, image.naturalHeight];
            const pen = new OffscreenCanvas(...size).getContext("2d");
            pen.drawImage(image, 0, 0);
            const {data} = pen.getImageData(0, 0, ...size);
            let ink = 0;
            for (let k = 1; k < data.length; k += 4) ink += data[k] < 140;
            return {alt: image.alt, ground: [...data.slice(0, 4)], ink: 4 * ink / data.length,
                    filter: getComputedStyle(image).filter};
        }))"""
    )
    for figure in figures:
        assert (figure["ground"], figure["filter"]) == ([255] * 4, "none"), figure
        assert figure["ink"] > 0.003, figure


def check_proportions(page):
    stretched = page.locator("article .cell_output img:visible").evaluate_all(
        """images => images.filter(
            i => Math.abs(i.height - i.width * i.naturalHeight / i.naturalWidth) > 2
        ).map(i => i.alt)"""
    )
    assert stretched == []


def unfold(page):
    page.evaluate(
        """() => {
            for (const details of document.querySelectorAll("article details")) details.open = true;
            for (const box of document.querySelectorAll(".toggle-hidden")) {
                box.classList.remove("toggle-hidden");
            }
        }"""
    )


@pytest.mark.parametrize("name", PAGES)
def test_wide_and_light(browser, base, name):
    with visit(browser, base, f"chapters/{name}.html", WIDE, "light") as (page, faults):
        check_weight(page)
        check_formulas(page)
        check_sliders(page)
        unfold(page)
        check_accessibility(page)
        assert faults == []


@pytest.mark.parametrize("name", PAGES)
def test_phone_and_dark(browser, base, name):
    with visit(browser, base, f"chapters/{name}.html", PHONE, "dark") as (page, faults):
        unfold(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        check_punctuation(page)
        check_numbered_formulas_fit(page)
        check_figures_in_the_dark(page)
        check_proportions(page)
        check_accessibility(page)
        page.locator("button.primary-toggle:visible").click()
        link = page.get_by_role("link", name="Bibliography", exact=True).locator("visible=true")
        link.first.click()
        page.wait_for_url("**/bibliography.html*" if name != "bibliography" else "**")
        assert faults == []
