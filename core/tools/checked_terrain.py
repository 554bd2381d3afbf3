"""A raster, a classified cloud or a survey, as something that gives heights at places."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..cloud.classes import among, classes_of, doubtful_class_warning, in_use
from ..cloud.store import NOWHERE, Box, PointStore
from ..engine.job import STORE_SHARE, Job, Use, open_job
from ..errors import BareEarthError
from ..geometry.polygon_index import near_boxes
from ..io import formats
from ..io.crs.spatial_reference import SpatialReference, raster_reference
from ..io.display import original_of
from ..io.files import PathLike, local_path, open_cloud
from ..io.raster.georeference import metres_in
from ..io.raster.reader import RasterFile
from ..monitor import Monitor
from ..options import Reading, Resources
from ..rasters.given_terrain import GivenTerrain, same_place
from ..rasters.interpolation import GroundSurface
from ..survey.folder import Folder
from ..survey.shared_crs import usual_crs
from ..survey.sources import find_tiles

RASTER_KINDS = (".tif", ".tiff", ".vrt", ".img", ".gpkg", ".bil", ".sdat", ".nc", ".dem", ".hgt")
WIDEST_TRIANGLE = 50.0  # m; a point in a wider gap is outside the data
GROUP = 100.0  # m; check points in such a square share one reading of the ground


class RasterTerrain:
    """Bilinear between the cells' centres. `bounds` are in map units."""

    method = "interpolated between the raster's cells"

    def __init__(self, path: Path, reading: Reading, monitor: Monitor) -> None:
        file = RasterFile.open(path)
        self.name, self.paths = path.name, [path]
        given = reading.crs or file.wkt or reading.fallback_crs
        self.srs = raster_reference(given, metres_in(file.unit), reading.units, file.transform[3])
        self._terrain = GivenTerrain(path, replace(self.srs, crs=None))
        if reading.units:
            self._terrain.unit = self.srs.scale[2]
        self.bounds = Box(*np.divide(self._terrain.bounds, self.srs.scale[:2] * 2))
        monitor.info(self.srs.describe())

    def heights(self, xy: np.ndarray, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
        """See `CloudTerrain.heights`. A raster knows no ground points."""
        return self._terrain.heights(xy, beyond=False), np.full(len(xy), np.nan)


class CloudTerrain:
    """The TIN of the ground points of one file or many. `bounds` are in map units."""

    method = "taken from the TIN of the ground points"

    def __init__(
        self,
        name: str,
        paths: list[Path],
        reading: Reading,
        ground_classes: tuple[int, ...],
        resources: Resources,
        monitor: Monitor,
    ) -> None:
        self.name, self.paths = name, paths
        self._ground_classes, self._resources = ground_classes, resources
        self._reading = replace(reading, fallback_crs=usual_crs(paths) or reading.fallback_crs)
        with self._open(paths[0], monitor) as job:
            self.srs, self._folder = job.srs, job.folder
            headers = [job.cloud.header, *(open_cloud(path).header for path in paths[1:])]
        boxes = (header["bounds"] for header in headers)
        self._boxes = [Box(west, south, east, north) for east, west, north, south, *_ in boxes]
        self.bounds = reduce(Box.joined, self._boxes, NOWHERE)

    def heights(self, xy: np.ndarray, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
        """At places (n, 2), in metres: heights (n,), NaN outside; the nearest ground's distance."""
        store = self._ground_near(xy, monitor.part(0, 0.9))
        heights, distances = np.full((2, len(xy)), np.nan)
        groups = np.unique(np.floor(xy / GROUP) @ [1, 1j], return_inverse=True)[1]
        for group in range(groups.max() + 1):
            members = np.flatnonzero(groups == group)
            for reach in (2.0, 10.0, WIDEST_TRIANGLE):  # most are settled by the first
                monitor.check()
                ground = _around(store, xy[members], reach)
                if len(ground) >= 3:
                    surface, places = GroundSurface(ground), xy[members]
                    limit = "longest_edge" if reach == WIDEST_TRIANGLE else "widest_circle"
                    heights[members] = surface.linear(places, monitor, **{limit: reach})
                    distances[members] = cKDTree(ground[:, :2]).query(places)[0]
                members = members[np.isnan(heights[members])]
                if not len(members):
                    break
        return heights, np.where(np.isnan(heights), np.nan, distances)

    def _open(self, path: Path, monitor: Monitor) -> AbstractContextManager[Job]:
        return open_job(path, {}, self._reading, self._resources, monitor, use=Use.BASICS)

    def _ground_near(self, xy: np.ndarray, monitor: Monitor) -> PointStore:
        """Tiles far from all places are not read."""
        boxes = np.hstack([xy - WIDEST_TRIANGLE, xy + WIDEST_TRIANGLE])
        store = PointStore(self._folder, self._resources.memory * STORE_SHARE)
        present: set[int] = set()

        def choose(fields: Any) -> tuple[np.ndarray, np.ndarray]:
            classes = classes_of(fields)
            present.update(np.flatnonzero(np.bincount(classes)).tolist())
            return in_use(fields) & among(classes, self._ground_classes), classes

        for index, (path, box) in enumerate(zip(self.paths, self._boxes)):
            step = monitor.part(index / len(self.paths), (index + 1) / len(self.paths))
            near = Box(*np.multiply(box, self.srs.scale[:2] * 2)).grown(WIDEST_TRIANGLE)
            if len(self.paths) > 1 and box.west < box.east and not near.holds(xy).any():
                continue
            with self._open(path, monitor.quiet()) as job:
                self._check_agrees(job.srs, path, box)
                for piece in replace(job, srs=self.srs).pieces(choose, step):
                    store.add(piece.select(near_boxes(piece.xyz, boxes)))
        if warning := doubtful_class_warning(f"'{self.name}'", present, self._ground_classes):
            monitor.warn(warning)
        if present and present.isdisjoint(self._ground_classes):
            raise BareEarthError(f"'{self.name}' has no ground points. Run a ground filter first.")
        return store

    def _check_agrees(self, srs: SpatialReference, path: Path, box: Box) -> None:
        one, other = srs.crs, self.srs.crs
        is_elsewhere = one and other and not same_place(one, other, np.array(box[:2]))
        if is_elsewhere or srs.vertical != self.srs.vertical:
            raise BareEarthError(
                f"The CRS or units of '{path.name}' are not those of '{self.paths[0].name}'. "
                "Reproject it, or set CRS if it states a wrong one."
            )


def _around(store: PointStore, xy: np.ndarray, reach: float) -> np.ndarray:
    """The points (m, 3) within `reach` of any place, and a few more."""
    boxes = np.hstack([xy - reach, xy + reach])
    pieces = store.pieces(Box.around(xy).grown(reach))
    return np.vstack([np.empty((0, 3)), *(p.xyz[near_boxes(p.xyz, boxes)] for p in pieces)])


def open_terrain(
    source: PathLike | Iterable[PathLike],
    reading: Reading,
    ground_classes: tuple[int, ...],
    resources: Resources,
    monitor: Monitor,
) -> RasterTerrain | CloudTerrain:
    """A survey is its output folder, a folder of tiles, a virtual point cloud or a list."""
    if isinstance(source, (str, os.PathLike)):
        path = original_of(local_path(source), monitor)
        if _is_raster(path):
            return RasterTerrain(path, reading, monitor)
        name, index = path.name, Folder(path, "").vpc
        source = index if index.is_file() else path
    else:
        name = "the survey"
    paths = list(find_tiles(source, monitor).values())
    return CloudTerrain(name, paths, reading, ground_classes, resources, monitor)


def _is_raster(path: Path) -> bool:
    if path.suffix.lower() in RASTER_KINDS:
        return True
    if path.suffix.lower() != ".asc" or not path.is_file():  # Esri's grid, or a list of points
        return False
    with path.open("rb") as file:
        return b"ncols" in file.read(formats.START_BYTES).lower()
