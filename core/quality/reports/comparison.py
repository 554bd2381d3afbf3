"""The report of a comparison of filters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np

from ...geometry.grid import Grid
from ...monitor import Monitor
from ...rasters import DTM
from ...rasters.maker import RasterMaker
from ..metrics import Accuracy
from .accuracy import HEADINGS, accuracy_cells
from .drawing import (
    busiest_place,
    legend_below,
    panels,
    preview_grid,
    profile_strip,
    scale_to_ground,
    show_hillshade,
    show_profile,
    show_raster,
)
from .page import Page

# Okabe and Ito's, which the colour-blind can tell apart.
COLOURS = ("#000000", "#e69f00", "#56b4e9", "#009e73", "#0072b2", "#d55e00", "#cc79a7")


@dataclass(frozen=True)
class Trial:
    """One filter's run: its ground mask, its time, and its errors if there was a reference."""

    method: str
    name: str
    ground: np.ndarray
    seconds: float
    accuracy: Accuracy | None


def spread_of(rasters: list[np.ndarray], grid: Grid) -> np.ndarray:
    """The highest minus the lowest value of each cell, among the rasters that have one."""
    nothing = np.full(grid.shape, np.nan)
    return reduce(np.fmax, rasters, nothing) - reduce(np.fmin, rasters, nothing)


def write_comparison_report(
    path: Path,
    xyz: np.ndarray,
    trials: list[Trial],
    terrains: dict[str, RasterMaker],
    monitor: Monitor,
) -> None:
    """`terrains` are by filter id; the one under "" covers them all, and sets the maps' extent."""
    whole = terrains[""]
    grid, box = preview_grid(whole, 500), whole.extent
    rasters = {}
    for index, (method, terrain) in enumerate(terrains.items()):
        monitor.progress(index / len(terrains))
        if method:
            rasters[method] = terrain.array(DTM, grid, monitor.quiet())
    spread = spread_of(list(rasters.values()), grid) * whole.plan.srs.scale[2]
    centres = grid.centres(np.arange(grid.count)) * whole.plan.srs.scale[:2]
    place = busiest_place(centres, np.nan_to_num(spread.ravel(), nan=-1e-9))
    strip, axis = profile_strip(xyz, place, whole.plan.cell_metres)

    page = Page(f"Ground filters compared on {whole.name}")
    _add_table(page, trials)
    count = len(rasters) + 1
    figure, axes = panels(count, 2, (box.north - box.south) / (box.east - box.west))
    for panel, (method, heights) in zip(axes, rasters.items()):
        show_hillshade(panel, heights, grid, whole, method)
    most = max(float(np.nanpercentile(np.append(spread, 0), 99.5)), 0.5)
    image = show_raster(
        axes[-1], spread, grid, whole, "Disagreement (m)", cmap="YlOrRd", vmin=0, vmax=most
    )
    figure.colorbar(image, ax=axes[-1], shrink=0.7, extend="max")
    line = axes[-1].axvline if axis else axes[-1].axhline
    srs = whole.plan.srs
    line(place[1 - axis] / srs.scale[1 - axis], color="black", linewidth=0.8, linestyle="--")
    page.heading("Hillshades")
    page.figure(
        figure,
        "Look for bumps (objects kept) and for flat facets on ridges and banks (ground lost). The "
        "dashed line is the profile.",
    )

    figure, (side,) = panels(1, 1, 0.36)
    dots = [(np.ones(len(strip), dtype=bool), "#c4c4c4", "all points")]
    show_profile(side, xyz[strip], axis, srs, dots)
    on_line = np.isclose(centres[:, 1 - axis], place[1 - axis], rtol=0, atol=1e-6)
    for colour, (method, heights) in zip(COLOURS * 2, rasters.items()):
        along, z = centres[on_line, axis] / srs.scale[axis], heights.ravel()[on_line]
        side.plot(along, z, color=colour, linewidth=1.2, label=method)
    scale_to_ground(side, np.array([each.ravel()[on_line] for each in rasters.values()]), srs)
    legend_below(side)
    page.heading("Profile")
    page.figure(figure, "Each filter's terrain, through the place where they disagree most.")
    page.write(path)


def _add_table(page: Page, trials: list[Trial]) -> None:
    errors = {trial.name: trial.accuracy.total_error for trial in trials if trial.accuracy}
    if errors:
        page.paragraph(
            f"Closest to the ground labels in the input: {min(errors, key=errors.__getitem__)}. "
            "The errors are only as good as those labels, which no filter saw."
        )
    else:
        page.paragraph("The input has no ground labels to score against, so judge by the pictures.")
    rows = [
        [trial.name, trial.method, f"{100 * trial.ground.mean():.1f} %", f"{trial.seconds:.1f} s"]
        + (accuracy_cells(trial.accuracy) if trial.accuracy else [])
        for trial in trials
    ]
    headings = ("Filter", "Id", "Ground", "Time")
    page.table(rows, (*headings, *HEADINGS) if errors else headings)
