"""Cross-validate the default DTM interpolation against the TIN (docs/rasters.md)."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from bareearth import core
from bareearth.core.cloud.classes import GROUND_CLASSES
from bareearth.core.io.crs.spatial_reference import SpatialReference
from bareearth.core.rasters import DTM
from bareearth.core.rasters.maker import maker_of_arrays
from bareearth.core.rasters.points import Role, roles_of
from bareearth.core.rasters.settings import LINEAR, PLANES, RasterOptions, TerrainSettings

from .datasets import Reference, data_folder, load
from .pages import fill, table

FOLDS = 4  # tenths of the ground that are held out in turn
WIDTH = 120.0  # m, of the middle of a tile
FEWEST = 400  # held-out points, for a tile to count in a row
BANK_SLOPE = 0.3
KERB_STEP = (0.06, 0.3)  # m over 1.5 m, beyond the general slope, on land that is no bank
PLACES = ("all ground", "banks", "kerbs and other small steps")
CELLS = {"automatic": None, "1 m": 1.0}


def errors(cloud: Reference, cell: float | None) -> dict[str, np.ndarray]:
    """RMSE (2,) in metres of the TIN and of the default at held-out ground, by kind of place."""
    offsets = cloud.xyz[:, :2] - np.median(cloud.xyz[:, :2], axis=0)
    middle = (np.abs(offsets) < WIDTH / 2).all(axis=1)
    xyz = cloud.xyz[middle]
    roles = roles_of(cloud.classes[middle], np.ones(len(xyz), dtype=bool), GROUND_CLASSES)
    tenths = np.random.default_rng(0).integers(10, size=len(xyz))
    folds = [
        _residuals(xyz, roles.copy(), (roles == Role.GROUND) & (tenths == fold), cell)
        for fold in range(FOLDS)
    ]
    pooled = {place: np.hstack([fold[place] for fold in folds]) for place in PLACES}
    if np.mean(np.abs(np.subtract(*pooled[PLACES[0]])) > 1e-6) < 0.1:  # sparse: both are the TIN
        return {}
    return {
        place: np.sqrt(np.mean(both**2, axis=1))
        for place, both in pooled.items()
        if both.shape[1] >= FEWEST
    }


def _residuals(
    xyz: np.ndarray, roles: np.ndarray, held: np.ndarray, cell: float | None
) -> dict[str, np.ndarray]:
    """Those (2, n) of the TIN and of the default at the `held` points, by kind of place."""
    roles[held] = Role.OBJECT
    rasters = []
    for interpolation in (LINEAR, PLANES):
        options = RasterOptions(TerrainSettings(cell, None, interpolation))
        maker = maker_of_arrays(xyz, roles, options, SpatialReference(), 1000, "tile")
        rasters.append(maker.array(DTM, maker.grid, core.Monitor()))
    grid, points = maker.grid, xyz[held]
    tin, planes = (grid.sample(raster, points) - points[:, 2] for raster in rasters)

    # The places are told apart on the mean of the two rasters, which favours neither.
    both, width = (rasters[0] + rasters[1]) / 2, 2 * round(0.75 / grid.size) + 1
    general = ndimage.gaussian_filter(both, 1 / grid.size)
    slope = grid.sample(np.hypot(*np.gradient(general, grid.size)), points)
    step = grid.sample(ndimage.morphological_gradient(both - general, max(width, 3)), points)
    is_bank = slope > BANK_SLOPE
    is_kerb = ~is_bank & (step > KERB_STEP[0]) & (step < KERB_STEP[1])
    known = np.isfinite(tin) & np.isfinite(planes)
    return {
        name: np.stack([tin, planes])[:, where & known]
        for name, where in zip(PLACES, (known, is_bank, is_kerb))
    }


def main() -> None:
    paths = sorted(
        p for name in ("survey", "test") for p in (data_folder() / name).glob("*.la[sz]")
    )
    clouds, rows = [load(path) for path in paths], []
    for label, cell in CELLS.items():
        tiles = [errors(cloud, cell) for cloud in clouds]
        for place in PLACES:
            tin, planes = np.array([tile[place] for tile in tiles if place in tile]).T
            means = (f"{100 * np.exp(np.log(each).mean()):.2f}" for each in (tin, planes))
            better = f"{(planes <= tin).sum()} of {len(tin)}"
            rows.append(
                [f"{label}: {place}", *means, better, f"{100 * max(planes / tin - 1):+.0f} %"]
            )
    headings = ["cell size: place", "TIN, cm", "default, cm", "tiles no worse", "worst tile"]
    fill("rasters.md", "interpolation", table(headings, rows))


if __name__ == "__main__":
    main()
