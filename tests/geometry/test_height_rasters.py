"""Openings and filling of height rasters."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bareearth.core.geometry.grid import Grid
from bareearth.core.geometry.height_rasters import fill_smoothly, opening

seeded = settings(derandomize=True, max_examples=60, deadline=None)
lengths, origins = st.integers(1, 25), st.integers(-9, 9)
ROW, COLUMN = np.mgrid[:60, :60].astype(float)
GRID = Grid(2.0, 0, 0, 60, 60)


@seeded
@given(lengths, lengths, st.integers(1, 70))
def test_an_opening_lies_between_the_minimum_and_the_raster(rows, columns, width):
    random = np.random.default_rng(width)
    known = random.random((rows, columns)) < 0.7
    raster = np.where(known, random.normal(size=known.shape), np.inf)
    opened = opening(raster, width)[known]
    assert ((raster.min() <= opened) & (opened <= raster[known])).all()


def test_an_opening_keeps_a_slope_up_to_the_edge():
    np.testing.assert_array_equal(opening(COLUMN, 21), COLUMN)


@pytest.mark.parametrize("corner", [(20, 20), (0, 20), (0, 0), (40, 40)])
def test_an_opening_cuts_a_narrower_block_wherever_it_stands(corner):
    raster = np.roll(8.0 * ((ROW < 20) & (COLUMN < 20)), corner, axis=(0, 1))
    assert not opening(raster, 21).any()
    np.testing.assert_array_equal(opening(raster, 19), raster)


@seeded
@given(lengths, lengths, origins, origins)
def test_a_fill_keeps_what_is_known_and_stays_within_it(rows, columns, first_row, first_column):
    random = np.random.default_rng(rows * columns)
    raster, known = random.normal(size=(rows, columns)), random.random((rows, columns)) < 0.1
    known[-1, 0] = True
    filled = fill_smoothly(raster, known, Grid(1, first_column, first_row, columns, rows))
    np.testing.assert_array_equal(filled[known], raster[known])
    assert raster[known].min() - 1e-9 <= filled.min() <= filled.max() <= raster[known].max() + 1e-9


def test_a_fill_bridges_a_gap_in_a_slope_the_same_way_in_any_tile():
    known = np.hypot(ROW - 30, COLUMN - 30) > 6
    filled = fill_smoothly(COLUMN, known, GRID)
    np.testing.assert_allclose(filled, COLUMN, atol=0.5)
    tile = fill_smoothly(COLUMN[3:, 5:], known[3:, 5:], Grid(2.0, 5, 3, 55, 57))
    np.testing.assert_allclose(tile, filled[3:, 5:], atol=1e-3)
