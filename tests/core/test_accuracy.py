import numpy as np
import pytest

from beyond_r0.core.accuracy import fitted_order


def test_the_fitted_order_is_the_exponent_of_a_power_law():
    steps = np.array([0.4, 0.2, 0.05])
    assert fitted_order(steps, 7 * steps**5) == pytest.approx(5)


@pytest.mark.parametrize("last", [8e-14, 9e-11, 0, np.nan])
def test_no_order_is_fitted_to_an_error_near_rounding(last):
    with pytest.raises(ValueError, match="errors must be at least 1e-10, far above rounding, got"):
        fitted_order([0.25, 0.125, 0.0625], [1e-7, 3e-9, last])
