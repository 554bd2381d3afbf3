import numpy as np
import pytest

from bareearth.core.geometry.grid import Grid, cell_minimum, lowest_in_cells
from bareearth.core.monitor import CACHED_POINTS


@pytest.mark.parametrize("order", ["shuffled", "rising", "falling"])
def test_the_lowest_of_each_cell_among_many_points(order):
    xyz = np.random.default_rng(0).uniform(0, 100, (3 * CACHED_POINTS + 5, 3)).round(1)
    if order != "shuffled":
        xyz = xyz[np.argsort(xyz[:, 2])[:: 1 if order == "rising" else -1]]
    grid = Grid.around(xyz, 2.0, pad=1)
    cells, expected = grid.cells(xyz), np.full(grid.count, np.inf)
    assert np.abs(grid.centres(cells) - xyz[:, :2]).max() <= 1
    np.minimum.at(expected, cells, xyz[:, 2])
    assert np.array_equal(cell_minimum(cells, xyz[:, 2], grid.count), expected)
    lowest = lowest_in_cells(xyz, cells, grid.count)
    assert np.array_equal(np.where(lowest >= 0, xyz[lowest, 2], np.inf), expected)
