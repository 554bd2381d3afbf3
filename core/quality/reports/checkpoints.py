"""One page to print on a terrain's errors at check points: a map, a histogram and the table."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ..checkpoints import USED, ErrorStatistics, VerticalAccuracy
from .drawing import label_map_axes, panels
from .page import Page

HEADINGS = (
    *("Errors in m", "Points", "Mean", "Median", "Standard deviation", "RMSE"),
    *("95th percentile", "Minimum", "Maximum"),
)
LARGEST_NAMED = 5


def write_checkpoint_report(path: Path, name: str, method: str, result: VerticalAccuracy) -> None:
    """`name` is the terrain's, and `method` says how its heights at the points were found."""
    used, srs = [point for point in result.points if point.status == USED], result.frame
    page = Page(f"Vertical accuracy of {name}")
    page.paragraph(
        f"{result.count:,} of {len(result.points):,} check points count. An error is the terrain "
        f"minus the point; the terrain's height is {method}. {srs.describe()}"
    )
    for warning in result.warnings:
        page.warning(warning)
    rows = [_row(title, each) for title, each in [("All", result), *result.by_cover.items()]]
    if srs.scale[2] != 1:
        rows.append(_row(f"All, in {srs.vertical}", result, srs.scale[2]))
    page.table(rows, HEADINGS)

    figure, (plan, histogram) = panels(2, 2, 0.8)
    x, y, errors = np.array([(point.x, point.y, point.error) for point in used]).T
    most = max(result.percentile_95, 0.01)
    colours = {"cmap": "RdBu_r", "vmin": -most, "vmax": most}
    dots = plan.scatter(x, y, s=60 if len(x) < 300 else 8, c=errors, edgecolors="#444", **colours)
    label_map_axes(plan, srs)
    plan.set_adjustable("datalim")
    figure.colorbar(dots, ax=plan, shrink=0.8, extend="both", label="Error (m)")
    _show_histogram(histogram, errors)
    page.figure(figure, "Red: the terrain is above the point. The dashed line is the mean error.")

    largest = sorted(used, key=lambda point: -abs(point.error))[:LARGEST_NAMED]
    page.paragraph(f"Largest errors: {', '.join(f'{p.name} ({p.error:+.3f} m)' for p in largest)}.")
    page.paragraph(
        "In the ASPRS Positional Accuracy Standards, Edition 2, the RMSE on open ground gives the "
        "non-vegetated vertical accuracy (NVA), and the RMSE in vegetation the vegetated (VVA), "
        "each once the error of the check points' own survey is added in quadrature; it is not "
        "added here. Edition 1 gave the VVA as the 95th percentile of the absolute errors. This "
        "page states what was measured, and makes no claim that a standard or a class is met."
    )
    page.write(path)


def _row(title: str, found: ErrorStatistics, unit: float = 1.0) -> list[str]:
    def text(metres: float, sign: str = "") -> str:
        return f"{metres / unit:{sign}.3f}" if np.isfinite(metres) else "–"

    return [
        *(title, f"{found.count:,}", text(found.mean_error, "+"), text(found.median_error, "+")),
        *(text(found.standard_deviation), text(found.rmse), text(found.percentile_95)),
        *(text(found.min_error, "+"), text(found.max_error, "+")),
    ]


def _show_histogram(axes: Any, errors: np.ndarray) -> None:
    bins = int(np.clip(2 * np.sqrt(len(errors)), 5, 50))
    span = errors.min() - 0.005, errors.max() + 0.005
    axes.hist(errors, bins=bins, range=span, color="#7f9fbf", edgecolor="white")
    axes.axvline(errors.mean(), color="black", linewidth=1, linestyle="--")
    axes.set_xlabel("Error (m)")
    axes.set_ylabel("Check points")
    axes.locator_params(axis="y", integer=True)
    axes.ticklabel_format(useOffset=False)
