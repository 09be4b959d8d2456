import matplotlib as mpl
import pytest

from beyond_r0.chagas.examples import BACKWARD, FORWARD, OSCILLATING
from beyond_r0.display.bifurcation import bifurcation_diagram


def drawn(model):
    (axes,) = bifurcation_diagram(model.branch()).axes
    return axes, {line.get_label(): line for line in axes.lines}


def test_solid_and_dashed_parts_meet_at_the_fold_and_the_bistable_range_is_shaded():
    axes, lines = drawn(BACKWARD)
    fold = pytest.approx([BACKWARD.Rc, BACKWARD.lambda_c])
    assert lines["unstable"].get_xydata()[-1] == fold
    assert lines["stable"].get_xydata()[0] == fold
    assert (lines["stable"].get_linestyle(), lines["unstable"].get_linestyle()) == ("-", "--")
    (patch,) = axes.patches
    corners = patch.get_patch_transform().transform(patch.get_path().vertices)[:, 0]
    assert (corners.min(), corners.max()) == pytest.approx((BACKWARD.Rc, 1))


@pytest.mark.parametrize("model", [FORWARD, OSCILLATING])
def test_nothing_is_shaded_unless_two_states_are_stable(model):
    assert not drawn(model)[0].patches


def test_drawing_leaves_the_global_settings_alone():
    before = mpl.rcParams["axes.spines.top"], mpl.rcParams["font.size"]
    assert bifurcation_diagram(FORWARD.branch(points=10)).png().startswith(b"\x89PNG")
    assert (mpl.rcParams["axes.spines.top"], mpl.rcParams["font.size"]) == before
