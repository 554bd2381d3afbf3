import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import LinearNDInterpolator

from bareearth import core
from bareearth.core.geometry.grid import Grid
from bareearth.core.geometry.tin import Tin, circle_diameters, heights_on
from bareearth.core.geometry.tin_raster import cell_triangles, delaunay_triangles, tin_raster
from bareearth.core.geometry.tin_strips import nearby_triangles


@settings(max_examples=30)
@given(seed=st.integers(0, 9999), count=st.integers(3, 2000), hole=st.floats(0, 30))
def test_the_tin_is_the_delaunay_triangulation(seed, count, hole):
    random = np.random.default_rng(seed)
    points, places = random.uniform(-50, 50, (count, 3)), random.uniform(-55, 55, (800, 2))
    points = points[(np.hypot(*points[:, :2].T) > hole) | (np.arange(count) < 3)]
    expected = LinearNDInterpolator(points[:, :2], points[:, 2])(places)
    tin = Tin(points)
    triangles = tin.locate(places, core.Monitor())
    inside = triangles[:, 0] >= 0
    assert np.array_equal(inside, np.isfinite(expected))
    assert tin.interpolate(places[inside], triangles[inside]) == pytest.approx(
        expected[inside], abs=1e-6
    )


@settings(max_examples=30)
@given(seed=st.integers(0, 9999), count=st.integers(3, 3000), hole=st.floats(0, 30))
def test_nearby_triangles_are_delaunay_triangles(seed, count, hole):
    random = np.random.default_rng(seed)
    points, places = random.uniform(-50, 50, (count, 3)), random.uniform(-55, 55, (800, 2))
    points[::2, :2] /= random.uniform(1, 5)  # a denser middle
    points = points[(np.hypot(*points[:, :2].T) > hole) | (np.arange(count) < 3)]
    triangles = nearby_triangles(points, places, core.Monitor(), widest=20)
    places, triangles = places[triangles[:, 0] >= 0], triangles[triangles[:, 0] >= 0]
    expected = LinearNDInterpolator(points[:, :2], points[:, 2])(places)
    assert heights_on(points, triangles, places) == pytest.approx(expected, abs=1e-6)
    assert (circle_diameters(points[triangles.T, 0], points[triangles.T, 1]) <= 20).all()


@pytest.mark.parametrize("jitter", [0, 0.5], ids=["on a grid", "scattered"])
def test_nearly_all_places_among_even_vertices_have_a_nearby_triangle(jitter):
    xy = np.mgrid[:60, :60].reshape(2, -1).T
    points = (xy + np.random.default_rng(0).uniform(-jitter, jitter, xy.shape))[:, [0, 1, 0]]
    places = np.mgrid[2:57:0.5, 2:57:0.5].reshape(2, -1).T
    triangles = nearby_triangles(points, places, core.Monitor())
    found = triangles[:, 0] >= 0
    assert found.mean() > 0.99
    assert heights_on(points, triangles[found], places[found]) == pytest.approx(places[found, 0])
    x, y = (points[triangles[found].T, axis] for axis in (0, 1))
    assert circle_diameters(x, y).max() < 1.42 + 3 * jitter


def test_places_on_the_vertices_and_edges_of_a_regular_grid():
    xy, places = (
        np.mgrid[:20, :20].reshape(2, -1).T,
        np.mgrid[:19.1:0.5, :19.1:0.5].reshape(2, -1).T,
    )
    tin = Tin(xy[:, [0, 1, 0]].astype(float))
    triangles = tin.locate(places, core.Monitor())
    assert triangles.min() >= 0
    assert tin.longest_edges(triangles).max() == pytest.approx(2**0.5)
    assert tin.interpolate(places, triangles) == pytest.approx(places[:, 0])


@settings(max_examples=30)
@given(seed=st.integers(0, 9999), count=st.integers(3, 300), on_centres=st.booleans())
def test_a_rasterised_tin_is_the_tin(seed, count, on_centres):
    points, grid = (
        np.random.default_rng(seed).uniform(-20, 20, (count, 3)),
        Grid(0.5, -30, -30, 50, 70),
    )
    if on_centres:  # ties between triangles do not show on a plane
        points = np.unique(np.floor(points[:, [0, 1]]), axis=0)[:, [0, 1, 0]] + 0.25
        points = np.vstack([points, [(-30.25, -30.25, -30.25), (30.25, -30.25, 30.25)]])
    found = tin_raster(points, delaunay_triangles(points), grid, (1, 1), np.inf).ravel()
    expected = LinearNDInterpolator(points[:, :2], points[:, 2])(
        grid.centres(np.arange(grid.count))
    )
    assert found == pytest.approx(expected, abs=1e-6, nan_ok=True)


@given(seed=st.integers(0, 9999))
def test_triangles_between_cells_leave_no_hole(seed):
    is_vertex = np.random.default_rng(seed).random((40, 40)) < 0.03
    is_vertex[[0, -1]] = is_vertex[:, [0, -1]] = True
    grid = Grid(1, 0, 0, 40, 40)
    vertices = grid.centres(np.arange(grid.count))[:, [0, 1, 0]]
    found = tin_raster(vertices, cell_triangles(is_vertex, ~is_vertex), grid, (1, 1), np.inf)
    assert found[~is_vertex] == pytest.approx(vertices[~is_vertex.ravel(), 0])
