"""A terrain model that the user already has, in place of the ground points."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy import ndimage

from ..cloud.store import Box
from ..errors import BareEarthError
from ..geometry.grid import fill_nearest
from ..io.crs.projection import Crs, parse_crs, to_lonlat
from ..io.crs.spatial_reference import SpatialReference
from ..io.raster.georeference import metres_in
from ..io.raster.reader import RasterFile

WINDOW = 1024  # cells in the side of what is read at once
EXTRAPOLATED_CELLS = 3  # so far beyond its data, the raster's slope is carried on
SAME_PLACE = 5e-5  # degrees, about 5 m: realisations of one datum differ by less


class GivenTerrain:
    """Heights from a raster in the cloud's CRS. It has the cloud's unit unless it states one."""

    def __init__(self, path: Path, srs: SpatialReference) -> None:
        self.name, self._file, self._srs = path.name, RasterFile.open(path), srs
        west, dx, turn_x, north, turn_y, dy = self._file.transform
        self._origin, self._axes = np.array([west, north]), np.array([[dx, turn_y], [turn_x, dy]])
        crs = parse_crs(self._file.wkt) if self._file.wkt else None
        if crs and srs.crs and not crs.is_local and not same_place(crs, srs.crs, self._origin):
            raise BareEarthError(
                f"The terrain model '{self.name}' is in {crs.name}, and the cloud in "
                f"{srs.crs.name}. Reproject the raster first."
            )
        stated = crs.height_unit if crs and crs.vertical else None
        self.unit = metres_in(self._file.unit) or stated or srs.scale[2]

    @property
    def bounds(self) -> Box:
        """In metres."""
        rows, columns = self._file.shape
        corners = np.array([(0, 0), (columns, 0), (0, rows), (columns, rows)]) @ self._axes
        return Box.around((corners + self._origin) * self._srs.scale[:2])

    def heights(self, xy: np.ndarray, nearest: bool = False, beyond: bool = True) -> np.ndarray:
        """Bilinear heights (n,) at places (n, 2 or more), all in metres; NaN without data.

        With `nearest`, a place without data gets the nearest height that is read with it. Without
        `beyond`, a place whose own cell has no data gets no height from the cells beside it.
        """
        places = (xy[:, :2] / self._srs.scale[:2] - self._origin) @ np.linalg.inv(self._axes) - 0.5
        last = np.array(self._file.shape[::-1]) - 1
        windows = (places.clip(0, last) // WINDOW).astype(np.int64) @ [1, 2**32]
        heights, pad = np.full(len(xy), np.nan), 2 * EXTRAPOLATED_CELLS
        for window in np.unique(windows):
            members = np.flatnonzero(windows == window)
            corner = np.array(divmod(int(window), 2**32)) * WINDOW - pad
            shape = np.minimum(WINDOW + 2 * pad, np.array(self._file.shape) + pad - corner)
            values = self._file.read(*corner.tolist(), *shape.tolist())
            has_data = np.isfinite(values)
            values = _extrapolated(values)
            if nearest:
                values = fill_nearest(values, np.isnan(values))
            at = (places[members, ::-1] - corner).T
            heights[members] = ndimage.map_coordinates(values, at, order=1, mode="nearest")
            if not beyond:
                own = np.floor(at.T + 0.5).clip(0, shape - 1).astype(np.intp)
                heights[members[~has_data[own[:, 0], own[:, 1]]]] = np.nan
        return heights * self.unit


def same_place(one: Crs, other: Crs, xy: np.ndarray) -> bool:
    """Whether coordinates (2,) mean the same place in two systems, however they are worded."""
    if one.wkt == other.wkt:
        return True
    first, second = (to_lonlat(crs, np.array([xy], dtype=float)) for crs in (one, other))
    return first is not None and second is not None and np.abs(first - second).max() < SAME_PLACE


def _extrapolated(values: np.ndarray) -> np.ndarray:
    """Empty cells next to the data get the mean of the lines that lead up to them."""
    for _ in range(EXTRAPOLATED_CELLS):
        padded = np.pad(values, 2, constant_values=np.nan)
        empty = np.isnan(values)
        rows, columns = np.nonzero(empty & ndimage.maximum_filter(~empty, 3))
        steps = [step for step in np.ndindex(3, 3) if step != (1, 1)]
        lines = np.array(
            [
                2 * padded[rows + 1 + down, columns + 1 + across]
                - padded[rows + 2 * down, columns + 2 * across]
                for down, across in steps
            ]
        )
        count = np.isfinite(lines).sum(axis=0)
        values[rows, columns] = np.nansum(lines, axis=0) / np.where(count, count, np.nan)
    return values
