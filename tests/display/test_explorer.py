import base64
import gc
import io
import re

import IPython.display
import numpy as np
import pytest
from matplotlib.image import imread

from beyond_r0 import SolverError
from beyond_r0.display.explorer import Camera, Choice, Explorer, Slider
from beyond_r0.display.style import canvas, sheet

WIDGET = "application/vnd.jupyter.widget-view+json"


def explorer(error=None, choices=()):
    """An explorer that writes its arguments, and the list of those it was called with."""
    calls = []

    def draw(**arguments):
        calls.append(arguments)
        if error and arguments["a"] > 1:
            raise error
        figure = sheet(0.3)
        figure.text(0, 0, str(arguments))
        return figure

    sliders = [Slider("a", "A", 0, 2, 0.9, frames=3), Slider("b", "B", 1, 100, 1, 2, log=True)]
    return Explorer(draw, sliders, "Some words.", choices), calls


def displayed(shown, monkeypatch):
    bundles = []
    monkeypatch.setattr(IPython.display, "display", lambda bundle, raw: bundles.append(bundle))
    shown._ipython_display_()
    (bundle,) = bundles
    return bundle


def test_stops_are_round_numbers_unless_that_would_merge_them():
    assert Slider("x", "x", 1, 100, 1, frames=5, log=True).values() == [1, 3.16, 10, 31.6, 100]
    assert Slider("x", "x", 1, 1.002, 1, frames=3).values() == [1, 1.001, 1.002]


def test_a_move_redraws_once_into_the_same_picture():
    live, calls = explorer(choices=[Choice("place", "Place", ["here", "there"], "here")])
    box = live.widget()
    a, _, place, _, picture = children = box.children
    first = picture.value
    a.value = 1.5
    place.value = "there"
    assert [(call["a"], call["place"]) for call in calls] == [
        (0.9, "here"),
        (1.5, "here"),
        (1.5, "there"),
    ]
    assert box.children == children
    assert first != picture.value == live.still(a=1.5, place="there").png(130)


@pytest.mark.parametrize("kind", [ValueError, TypeError, SolverError])
def test_an_impossible_value_gives_a_sentence_until_the_slider_moves_back(kind):
    a, _, message, picture = explorer(kind("a must be < 1, got 2."))[0].widget().children
    a.value = 2
    assert "There is no picture for these values: a must be &lt; 1, got 2.</p>" in message.value
    assert picture.layout.visibility == "hidden"
    a.value = 0
    assert (message.value, picture.layout.visibility) == ("", "visible")


def test_a_fault_in_the_drawing_is_not_passed_off_as_an_impossible_value():
    a, *_ = explorer(KeyError("oops"))[0].widget().children
    with pytest.raises(KeyError):
        a.value = 2
    assert gc.isenabled()


def test_a_layout_is_taken_over_only_while_it_still_fits():
    figures = []

    def draw(height, top):
        figure, axes = canvas(height=1.2)
        axes.plot([0, height])
        axes.set(ylim=(0, top), title=f"height {height}")
        figures.append(figure)
        return figure

    camera = Camera(draw)
    for height, top, laid_out in [(1, 2, True), (2, 2, False), (2, 50000, True)]:
        picture = camera(height=height, top=top)
        assert (figures[-1].get_layout_engine() is not None) == laid_out
        afresh = draw(height, top).png(130)
        assert np.array_equal(imread(io.BytesIO(picture)), imread(io.BytesIO(afresh)))


def test_with_a_kernel_it_shows_the_widget_and_a_still(monkeypatch):
    monkeypatch.delenv("BEYOND_R0_STATIC", raising=False)
    live, calls = explorer()
    bundle = displayed(live, monkeypatch)
    assert len(calls) == 1
    assert set(bundle) == {WIDGET, "image/png", "text/plain"}
    assert base64.b64decode(bundle["image/png"]) == live.still(a=0.9).png(130)


def test_on_a_static_page_the_last_slider_varies_fastest_through_the_frames(monkeypatch):
    monkeypatch.setenv("BEYOND_R0_STATIC", "1")
    static, calls = explorer()
    bundle = displayed(static, monkeypatch)
    assert [tuple(call.values()) for call in calls] == [(a, b) for a in (0, 1, 2) for b in (1, 100)]
    frames = re.search('data-frames="(.*?)"', bundle["text/html"])[1].split()
    assert len(set(frames)) == 6
    assert frames[2] == f"data:image/png;base64,{bundle['image/png']}"
    assert f'<img src="{frames[2]}" alt="Some words.">' in bundle["text/html"]
