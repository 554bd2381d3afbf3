"""The report of an evaluation: figures, an error map and a profile."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...geometry.grid import Grid
from ...geometry.spacing import point_spacing
from ...io.crs.spatial_reference import SpatialReference
from ..metrics import Accuracy
from .drawing import (
    busiest_place,
    label_map_axes,
    legend_below,
    panels,
    profile_strip,
    show_profile,
)
from .page import Page

# By 2 * truth + found. Blue and vermilion stay apart for the colour-blind.
KINDS = (
    ("#b9c4b4", "Object, rightly"),
    ("#d55e00", "Object taken for ground (type II)"),
    ("#0072b2", "Ground lost (type I)"),
    ("#e8d9b5", "Ground, rightly"),
)
DRAWING_ORDER = (0, 3, 1, 2)
HEADINGS = ("Type I error", "Type II error", "Total error", "Kappa", "DTM RMSE")


def accuracy_cells(accuracy: Accuracy) -> list[str]:
    """The figures as text, in the order of `HEADINGS`."""
    shares = (accuracy.type1_error, accuracy.type2_error, accuracy.total_error, accuracy.kappa)
    cells = [f"{share:.2f} %" for share in shares] + [f"{accuracy.dtm_rmse:.3f} m"]
    return ["undefined" if cell.startswith("nan") else cell for cell in cells]


def write_accuracy_report(
    path: Path,
    names: tuple[str, str],
    accuracy: Accuracy,
    total_points: int,
    xyz: np.ndarray,
    truth: np.ndarray,
    found: np.ndarray,
    srs: SpatialReference,
) -> None:
    """`xyz` (n, 3) are the scored points, in metres."""
    page = Page(f"Accuracy of {names[0]}")
    page.paragraph(
        f"Against {names[1]}; {accuracy.points:,} of {total_points:,} points are counted."
    )
    page.table(zip(HEADINGS, accuracy_cells(accuracy)))
    page.heading("Cross-matrix")
    page.table(
        [
            ("Ground in the reference", f"{accuracy.ground_kept:,}", f"{accuracy.ground_lost:,}"),
            (
                "Object in the reference",
                f"{accuracy.object_kept:,}",
                f"{accuracy.object_removed:,}",
            ),
        ],
        ("", "Classified as ground", "Classified as object"),
    )
    if len(xyz):
        _add_figures(page, xyz, 2 * truth + found, srs)
    page.write(path)


def _add_figures(page: Page, xyz: np.ndarray, kinds: np.ndarray, srs: SpatialReference) -> None:
    spacing = point_spacing(xyz - xyz.min(axis=0))
    place = busiest_place(xyz, ((kinds == 1) | (kinds == 2)) + 1e-9)
    strip, axis = profile_strip(xyz, place, spacing)
    grid = Grid.around(xyz, max(float(np.ptp(xyz[:, :2], axis=0).max()) / 900, 1.6 * spacing))
    figure, (plan,) = panels(1, 1, grid.rows / grid.columns)
    _show_kinds(plan, grid, grid.cells(xyz), kinds, srs)
    (plan.axvline if axis else plan.axhline)(
        place[1 - axis] / srs.scale[1 - axis], color="black", linewidth=0.8, linestyle="--"
    )
    page.heading("Error map")
    page.figure(
        figure,
        "Blue is lost ground, red is objects taken for ground. The dashed line is the profile.",
    )
    figure, (side,) = panels(1, 1, 0.32)
    groups = [(kinds[strip] == kind, *KINDS[kind]) for kind in DRAWING_ORDER]
    show_profile(side, xyz[strip], axis, srs, groups)
    legend_below(side)
    page.heading("Profile")
    page.figure(figure, "Through the place with the most errors.")


def _show_kinds(
    axes: Any, grid: Grid, cells: np.ndarray, kinds: np.ndarray, srs: SpatialReference
) -> None:
    """Each cell in the mean colour of its points, errors counting fourfold so that they show."""
    colours = np.array([list(bytes.fromhex(colour[1:])) for colour, _ in KINDS]) / 255
    weights = np.bincount(cells * 4 + kinds, minlength=grid.count * 4).reshape(-1, 4) * [1, 4, 4, 1]
    total = weights.sum(axis=1, keepdims=True)
    image = np.where(total > 0, weights @ colours / np.maximum(total, 1), 1.0).clip(0, 1)
    west, south, east, north = np.divide(grid.extent, srs.scale[:2] * 2)
    axes.imshow(image.reshape(*grid.shape, 3), origin="lower", extent=(west, east, south, north))
    label_map_axes(axes, srs)
