"""Maps and profiles. No pyplot, which is not safe on QGIS's worker threads; no user's text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...geometry.grid import Grid
from ...io.backend import need
from ...io.crs.spatial_reference import SpatialReference
from ...rasters.maker import RasterMaker

PAGE_WIDTH = 11.0  # inches
MOST_DOTS = 40_000


def panels(count: int, columns: int, aspect: float) -> tuple[Any, list[Any]]:
    """A figure as wide as the page, with `count` axes of about this height over width."""
    columns = min(columns, count)
    rows = -(-count // columns)
    height = min(PAGE_WIDTH / columns * float(np.clip(aspect, 0.25, 1.3)), 9.0) + 0.7
    figure = need("matplotlib.figure").Figure((PAGE_WIDTH, rows * height), constrained_layout=True)
    need("matplotlib.backends.backend_agg").FigureCanvasAgg(figure)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def preview_grid(terrain: RasterMaker, cells: int = 700) -> Grid:
    """The DTM's grid, made coarser where it is more than `cells` wide."""
    bounds, scale = terrain.extent, terrain.plan.srs.scale
    width = max((bounds.east - bounds.west) / scale[0], (bounds.north - bounds.south) / scale[1])
    size = terrain.plan.cell
    return terrain.grid_with(size * max(1, int(np.ceil(width / size / cells))))


def show_raster(
    axes: Any, raster: np.ndarray, grid: Grid, terrain: RasterMaker, title: str, **style: Any
) -> Any:
    """Draw a raster with the cloud's own coordinates on its axes."""
    west, south, east, north = grid.extent
    axes.set_title(title, fontsize=11)
    image = axes.imshow(raster, origin="lower", extent=(west, east, south, north), **style)
    label_map_axes(axes, terrain.plan.srs)
    return image


def label_map_axes(axes: Any, srs: SpatialReference) -> None:
    """For a map in the cloud's units: true to shape, with coordinates that are written out."""
    axes.set_aspect(srs.scale[1] / srs.scale[0])
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=8)
    axes.tick_params(axis="y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")


def show_hillshade(
    axes: Any, heights: np.ndarray, grid: Grid, terrain: RasterMaker, title: str
) -> None:
    """Relief lit from the north-west, 45 degrees up."""
    dx, dy, dz = terrain.plan.srs.scale
    north, east = np.gradient(np.pad(heights * dz, 1, mode="edge"), grid.size * dy, grid.size * dx)
    light = ((east - north) / 2 + 0.5**0.5) / np.sqrt(1 + east**2 + north**2)
    # Flat country needs more contrast than mountains do.
    spread = np.abs(light[np.isfinite(light)] - 0.5**0.5)
    half = float(np.clip(np.percentile(spread, 98) * 1.5, 0.08, 0.7)) if len(spread) else 0.3
    limits = {"vmin": 0.5**0.5 - half, "vmax": min(0.5**0.5 + half, 1.0)}
    show_raster(axes, light[1:-1, 1:-1], grid, terrain, title, cmap="gray", **limits)


def profile_strip(xyz: np.ndarray, through: np.ndarray, spacing: float) -> tuple[np.ndarray, int]:
    """Indices of the points near a line through a place, along the longer axis; and that axis."""
    axis = int(np.ptp(xyz[:, 1]) > np.ptp(xyz[:, 0]))
    near = np.flatnonzero(np.abs(xyz[:, 1 - axis] - through[1 - axis]) <= max(1.0, 1.5 * spacing))
    return near[:: len(near) // MOST_DOTS + 1], axis


def show_profile(
    axes: Any,
    xyz: np.ndarray,
    axis: int,
    srs: SpatialReference,
    groups: Sequence[tuple[np.ndarray, str, str]],
) -> None:
    """Points (n, 3) in metres, along an axis; dots for each group of (mask, colour, label)."""
    along, z = xyz[:, axis] / srs.scale[axis], xyz[:, 2] / srs.scale[2]
    for mask, colour, label in groups:
        axes.plot(along[mask], z[mask], ".", color=colour, markersize=3, label=label)
    axes.set_xlabel(f"{'xy'[axis]} ({srs.horizontal})")
    axes.set_ylabel(f"Height ({srs.vertical})")
    axes.ticklabel_format(useOffset=False, style="plain")


def scale_to_ground(axes: Any, ground: np.ndarray, srs: SpatialReference) -> None:
    """Fit a profile's heights to the `ground`'s, in the cloud's unit: treetops would flatten it."""
    ground = ground[np.isfinite(ground)]
    if len(ground):
        low, high = ground.min(), ground.max()
        room = max(0.15 * (high - low), 1.5 / srs.scale[2])
        axes.set_ylim(low - room / 2, high + room)


def legend_below(axes: Any) -> None:
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.2), ncol=4, markerscale=4, frameon=False
    )


def busiest_place(xy: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A point (2,) in the one of about 40 x 40 cells with the largest sum of weights."""
    grid = Grid.around(xy, max(float(np.ptp(xy[:, :2], axis=0).max()) / 40, 1.0))
    cells = grid.cells(xy)
    inside = np.flatnonzero(cells == np.bincount(cells, weights).argmax())
    heavy = inside[weights[inside] == weights[inside].max()]
    return xy[heavy[len(heavy) // 2], :2]
