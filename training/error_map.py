"""Draw where `auto` errs on generated landscapes: ``python -m training.error_map``."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bareearth.core.filters import auto
from bareearth.core.filters.base import Points

from .clouds import GROUND, OBJECT
from .examples import ONE_THREAD, SEED
from .kinds import KINDS, generate

TARGET = Path(__file__).resolve().parents[1] / "docs" / "images" / "auto_errors.png"
# The numbers of landscapes of these kinds. They are drawn with another seed than in training.
SCENES = {"Bridges": 14, "Streets on several levels": 6, "Crags": 36}


def draw(axes: Axes, points: Points, labels: np.ndarray) -> float:
    """Draw the cloud from above with its wrong points in colour; their share, in %."""
    found = auto.find_ground(points, auto.AutoSettings(), ONE_THREAD).ground
    x, y, z = points.xyz.T
    ground, objects = labels == GROUND, labels == OBJECT
    dots = {"s": 220_000 / len(points), "linewidths": 0, "marker": "s"}
    margin = np.ptp(z[ground]) / 2
    shades = {
        "cmap": "gray",
        "vmin": z[ground].min() - 2 * margin,
        "vmax": z[ground].max() + margin,
    }
    axes.scatter(x[ground], y[ground], c=z[ground], **shades, **dots)
    lost, kept = ground & ~found, objects & found
    for chosen, colour in ((objects, "#cfe3c4"), (lost, "#0050d0"), (kept, "#e03000")):
        axes.scatter(x[chosen], y[chosen], c=colour, **dots)
    axes.set(aspect=1, xticks=[], yticks=[], xlim=(0, x.max()), ylim=(0, y.max()))
    return float(100 * (lost | kept).sum() / (ground | objects).sum())


def main() -> None:
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    for place, (name, number) in enumerate(SCENES.items(), start=1):
        cloud = generate(KINDS[number], np.random.default_rng([SEED + 1, number]))
        points, labels = cloud.points(), cloud.labels
        axes = figure.add_subplot(1, len(SCENES), place)
        axes.set_title(f"{name}: {draw(axes, points, labels):.1f} % wrong", fontsize=9)
    figure.savefig(TARGET, dpi=90)


if __name__ == "__main__":
    main()
