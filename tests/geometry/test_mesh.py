"""The growing triangulation, and the terrain on it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay

from bareearth.core.geometry.facets import GrowingTin
from bareearth.core.monitor import Monitor


def terrain_of(xyz, seeds=(0,), follow_edges=False):
    return GrowingTin(xyz, np.array(seeds), 1.0, follow_edges, Monitor(threads=1))


def triangles(mesh):
    return mesh.corners(np.arange(mesh.count))


def as_set(rows):
    return set(map(tuple, np.sort(rows, axis=1)))


def twice_areas(mesh):
    x, y = mesh.x[triangles(mesh)], mesh.y[triangles(mesh)]
    return (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), count=st.integers(5, 400), batches=st.integers(1, 4))
def test_any_batches_give_qhulls_triangulation(seed, count, batches):
    terrain = terrain_of(np.random.default_rng(seed).uniform(0, 50, (count, 3)))
    for batch in np.array_split(np.arange(1, count), batches):
        terrain.add(batch, 0.0)
    expected = Delaunay(np.column_stack([terrain.x, terrain.y])).simplices
    assert as_set(triangles(terrain.mesh).T) == as_set(expected)


@pytest.mark.parametrize("shape", [(25, 25), (400, 1)])
def test_a_lattice_or_a_line_is_triangulated_alike_in_any_order(shape):
    xy = np.indices(shape).reshape(2, -1).T + 5000.0
    xyz = np.column_stack([xy, np.zeros(len(xy))])
    at_once, in_steps = terrain_of(xyz, range(len(xyz))), terrain_of(xyz)
    for batch in np.array_split(np.arange(1, len(xyz))[::-1], 7):
        in_steps.add(batch, 0.0)
    assert (twice_areas(in_steps.mesh) > 0).all()
    assert as_set(triangles(at_once.mesh).T) == as_set(triangles(in_steps.mesh).T)


def test_a_walk_ends_in_the_triangle_around_the_place():
    random = np.random.default_rng(1)
    terrain = terrain_of(random.uniform(0, 50, (300, 3)), range(300))
    places = random.uniform(1, 49, (500, 2))
    found = terrain.mesh.locate(*places.T, random.integers(0, terrain.mesh.count, 500))
    qhull = Delaunay(np.column_stack([terrain.x, terrain.y]))
    expected = np.sort(qhull.simplices[qhull.find_simplex(places)])
    assert np.array_equal(np.sort(terrain.mesh.corners(found).T), expected)


def test_exactly_the_changed_triangles_are_reported():
    terrain = terrain_of(np.random.default_rng(2).uniform(0, 50, (300, 3)), range(290))
    terrain.take_changes()
    before = triangles(terrain.mesh)
    terrain.add(np.arange(290, 300), 0.0)
    differs = (triangles(terrain.mesh)[:, : before.shape[1]] != before).any(axis=0)
    assert np.array_equal(terrain.take_changes()[: len(differs)], differs)
    assert not terrain.take_changes().any()


def test_offsets_are_square_to_the_facet():
    xyz = np.array([[0.0, 0, 0], [10, 0, 10], [0, 10, 0], [10, 10, 10], [4, 3, 6]])
    terrain = terrain_of(xyz, range(4))
    offsets = terrain.offsets(*xyz[4:].T, terrain.facets_of(np.array([4])))
    assert offsets.height == pytest.approx(np.sqrt(2), abs=1e-3)
    assert offsets.level == pytest.approx(np.sqrt(0.5), abs=1e-3)
    assert offsets.nearest == pytest.approx(np.sqrt(61), abs=1e-3)


@pytest.mark.parametrize(("min_edge", "added"), [(14, 2), (15, 0)])
def test_small_facets_take_no_vertex(min_edge, added):
    xyz = np.array([[0.0, 0, 0], [10, 0, 0], [0, 10, 0], [10, 10, 0], [4, 3, 0]])
    terrain = terrain_of(xyz, range(4))
    before = terrain.mesh.count
    terrain.add(np.array([4]), min_edge)
    assert terrain.mesh.count - before == added


def test_a_following_frame_continues_the_slope():
    xy = np.random.default_rng(3).uniform(0, 60, (8000, 2))
    xyz = np.column_stack([xy, 0.5 * xy[:, 0]])
    terrain = terrain_of(xyz, [xyz[:, 2].argmin()], follow_edges=True)
    assert terrain.z[8000:] == pytest.approx(0.5 * terrain.x[8000:], abs=1.5)
