import numpy as np
import pytest

from bareearth.core.geometry.spacing import point_spacing


@pytest.mark.parametrize("density", [0.1, 1, 25, 400])
def test_point_spacing_ignores_repeats_and_gaps(density):
    xy = np.random.default_rng(0).uniform(0, 200 / density**0.5, (40_000, 2))
    assert point_spacing(xy) == pytest.approx(density**-0.5, rel=0.2)
    assert point_spacing(np.vstack([xy, xy, xy + 4 * xy.max()])) == pytest.approx(
        point_spacing(xy), rel=0.2
    )
