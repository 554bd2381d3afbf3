import numpy as np

from bareearth.core.geometry.cell_index import CellIndex

# Two points in one cell, one in the next, then two empty cells and a last point.
ROW = np.array([[0.2, 0.5, 3], [0.7, 0.5, 1], [1.5, 0.5, 2], [4.5, 0.5, 7]])


def as_set(pairs):
    return {tuple(sorted(pair)) for pair in zip(*pairs)}


def test_flags_are_the_lowest_points():
    index = CellIndex.of(ROW, 1.0)
    assert np.array_equal(index.flags, ROW[1:])
    assert index.nearest.ravel()[index.cells].tolist() == [0, 0, 1, 2]


def test_empty_cells_part_flags_unless_they_are_absorbed():
    index = CellIndex.of(ROW, 1.0)
    assert as_set(index.side_pairs(across_gaps=False)) == {(0, 1)}
    assert as_set(index.side_pairs(across_gaps=True)) == {(0, 1), (1, 2)}


def test_cells_that_share_a_corner_are_neighbours():
    xyz = np.array([[0.5, 0.5, 0], [1.5, 0.5, 0], [0.5, 1.5, 0], [1.5, 1.5, 0]])
    index = CellIndex.of(xyz, 1.0)
    assert as_set(index.corner_pairs()) - as_set(index.side_pairs(True)) == {(0, 3), (1, 2)}
