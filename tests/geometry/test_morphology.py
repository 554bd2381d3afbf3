import numpy as np
import pytest
from scipy import ndimage

from bareearth.core.geometry.morphology import dilate, dilate_mask, erode, window_sum


@pytest.mark.parametrize("radius", [0, 1, 2, 5, 30])
def test_the_windows_agree_with_scipy(radius):
    raster = np.random.default_rng(0).normal(size=(17, 23))
    width, beyond = 2 * radius + 1, {"mode": "constant"}
    lowest = ndimage.minimum_filter(raster, width, cval=np.inf, **beyond)
    highest = ndimage.maximum_filter(raster, width, cval=-np.inf, **beyond)
    total = ndimage.uniform_filter(raster, width, **beyond) * width**2
    np.testing.assert_array_equal(erode(raster, radius), lowest)
    np.testing.assert_array_equal(dilate(raster, radius), highest)
    np.testing.assert_array_equal(dilate_mask(raster > 2, radius), highest > 2)
    np.testing.assert_allclose(window_sum(raster, radius), total, atol=1e-9)
