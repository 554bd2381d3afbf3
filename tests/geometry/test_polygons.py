import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path

from bareearth.core.geometry.polygons import Polygon


@given(seed=st.integers(0, 9999), corners=st.integers(3, 40))
def test_a_place_is_inside_as_matplotlib_has_it(seed, corners):
    random = np.random.default_rng(seed)
    ring, places = random.uniform(0, 10, (corners, 2)), random.uniform(-1, 11, (500, 2))
    ring = np.vstack([ring, ring[:1]])
    assert np.array_equal(Polygon((ring,)).contains(places), Path(ring).contains_points(places))
