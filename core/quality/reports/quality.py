"""One page on a filter's result: relief, ground density, gaps and settings."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import ndimage

from ...geometry.grid import Grid
from ...monitor import Monitor
from ...rasters import DTM
from ...rasters.maker import RasterMaker
from ...rasters.points import Role
from .drawing import panels, preview_grid, show_hillshade, show_raster
from .page import Page

WIDE_GAP = 5.0  # m from the nearest ground point


def write_quality_report(
    path: Path,
    terrain: RasterMaker,
    total_points: int,
    low_noise_points: int,
    settings: Sequence[tuple[str, str]],
    monitor: Monitor,
) -> None:
    grid = preview_grid(terrain)
    heights = terrain.array(DTM, grid, monitor)
    counts = _ground_counts(terrain, grid)
    dx, dy = (grid.size * scale for scale in terrain.plan.srs.scale[:2])
    covered = np.isfinite(heights) | (counts > 0)
    density = ndimage.uniform_filter(counts / (dx * dy), 3)
    distance = ndimage.distance_transform_edt(counts == 0, sampling=(dy, dx))

    aspect = grid.rows * dy / (grid.columns * dx)
    large, (relief,) = panels(1, 1, aspect)
    figure, (dense, gaps) = panels(2, 2, aspect * 1.15)
    show_hillshade(relief, heights, grid, terrain, "Hillshade")
    most = max(float(np.percentile(density[covered], 98)), 1e-6)
    image = show_raster(
        dense,
        np.where(covered, density, np.nan),
        grid,
        terrain,
        "Ground points per m²",
        vmin=0,
        vmax=most,
    )
    figure.colorbar(image, ax=dense, location="bottom", shrink=0.8)
    title = "Distance to a ground point (m)"
    image = show_raster(
        gaps,
        np.where(covered, distance, np.nan),
        grid,
        terrain,
        title,
        cmap="YlOrRd",
        vmin=0,
        vmax=2 * WIDE_GAP,
    )
    figure.colorbar(image, ax=gaps, location="bottom", shrink=0.8, extend="max")

    ground, area = int(counts.sum()), covered.sum() * dx * dy
    page = Page(f"Ground quality of {terrain.name}")
    page.paragraph(terrain.plan.srs.describe())
    page.figure(large, "White has no terrain. Bumps are objects taken for ground.")
    page.figure(
        figure,
        "Red gaps are interpolated: they should be buildings, water or thickets, not hilltops.",
    )
    page.table(
        [
            ("Points", f"{total_points:,}"),
            ("Ground points", f"{ground:,} ({100 * ground / total_points:.1f} %)"),
            ("Low noise points found", f"{low_noise_points:,}"),
            ("Area with terrain", f"{area / 1e4:,.2f} ha"),
            ("Mean ground density", f"{ground / area:.2f} points/m²"),
            (
                f"Area more than {WIDE_GAP:g} m from a ground point",
                f"{100 * (distance[covered] > WIDE_GAP).mean():.1f} %",
            ),
            ("Farthest from a ground point", f"{distance[covered].max():.0f} m"),
        ]
    )
    page.heading("Settings used")
    page.table([*settings, *terrain.plan.terrain.described()])
    page.write(path)


def _ground_counts(terrain: RasterMaker, grid: Grid) -> np.ndarray:
    counts = np.zeros(grid.shape)
    box = terrain.plan.box_of(grid)
    for piece in terrain.store.pieces(terrain.store.bounds):
        xyz = piece.select(piece.tag >= Role.GROUND).xyz
        y, x = xyz[:, 1].clip(box.south, box.north), xyz[:, 0].clip(box.west, box.east)
        counts += np.histogram2d(y, x, grid.shape, [(box.south, box.north), (box.west, box.east)])[
            0
        ]
    return counts
