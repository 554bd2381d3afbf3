import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from bareearth.core.geometry.grid import Grid
from bareearth.core.geometry.tracing import trace_regions

rasters = st.builds(
    lambda seed, share: ndimage.label(np.random.default_rng(seed).random((14, 17)) < share)[0],
    st.integers(0, 1000),
    st.sampled_from([0.0, 0.3, 0.6, 0.8, 1.0]),
)


def trace(labels, size=1.0, first_column=0, first_row=0):
    return trace_regions(labels, Grid(size, first_column, first_row, *labels.shape[::-1]))


def signed_area(ring):
    return (ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1]) / 2


@settings(max_examples=60, derandomize=True, deadline=None)
@given(rasters)
def test_rings_are_simple_and_enclose_their_cells(labels):
    regions = trace(labels)
    assert sorted(regions) == list(range(1, labels.max() + 1))
    for label, rings in regions.items():
        areas = np.array([signed_area(ring) for ring in rings])
        assert areas[0] > 0
        assert (areas[1:] < 0).all()
        assert areas.sum() == (labels == label).sum()
        for ring in rings:
            assert np.array_equal(ring[0], ring[-1])
            assert len(np.unique(ring, axis=0)) == len(ring) - 1


@settings(max_examples=40, derandomize=True, deadline=None)
@given(rasters)
def test_geos_finds_the_polygons_valid(labels):
    ogr = pytest.importorskip("osgeo.ogr")
    for rings in trace(labels).values():
        polygon = {"type": "Polygon", "coordinates": [ring.tolist() for ring in rings]}
        assert ogr.CreateGeometryFromJson(json.dumps(polygon)).IsValid()


def test_a_region_that_meets_itself_at_a_corner_has_a_hole():
    outer, hole = trace(np.array([[1, 1, 1], [1, 0, 1], [1, 1, 0]]))[1]
    assert (signed_area(outer), signed_area(hole)) == (8, -1)


def test_rings_lie_on_the_grid():
    (ring,) = trace(np.array([[0, 0], [0, 3]]), 2.0, -5, 10)[3]
    assert (ring.min(axis=0).tolist(), ring.max(axis=0).tolist()) == ([-8, 22], [-6, 24])
