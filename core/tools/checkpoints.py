"""Compare a terrain with surveyed check points."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..cloud.classes import GROUND_CLASSES, ground_class_list
from ..errors import BareEarthError, as_user_error
from ..io.atomic import Staging, check_distinct, check_target
from ..io.crs.projection import transformed
from ..io.crs.wkt import FOOT, US_FOOT
from ..io.files import PathLike, local_path
from ..io.geojson import GEOJSON_ENDINGS, read_features, write_features
from ..io.text.headings import axis_of, is_label
from ..io.text.point_list import PointList, read_point_list
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Reading, Resources
from ..quality import checkpoints
from ..quality.checkpoints import CheckedPoint, VerticalAccuracy
from ..quality.reports.checkpoints import write_checkpoint_report
from ..quality.reports.page import REPORT_ENDINGS, check_can_draw
from .checked_terrain import CloudTerrain, RasterTerrain, open_terrain

# This order is public: it is the order of the choices in QGIS.
Z_UNITS = {"metres": 1.0, "feet": FOOT, "US survey feet": US_FOOT}


def check_points(
    source: PathLike | Iterable[PathLike],
    points: Any,
    *,
    report: PathLike | None = None,
    residuals: PathLike | None = None,
    cover_field: str | None = None,
    z_field: str | None = None,
    name_field: str | None = None,
    z_unit: str | None = None,
    points_crs: str | None = None,
    columns: str | None = None,
    ground_classes: str | Iterable[int] | None = GROUND_CLASSES,
    crs: str | None = None,
    units: str | None = None,
    fallback_crs: str | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
) -> VerticalAccuracy:
    """The terrain's vertical errors at surveyed points: the terrain minus the point, in metres.

    Parameters
    ----------
    source
        A classified cloud, a DTM raster, or a survey: its output folder, a folder of tiles, a
        virtual point cloud or a list of files.
    points
        A text or GeoJSON file, an array (n, 3), or GeoJSON points or features.
    report, residuals
        An HTML page to print, and a GeoJSON file of all the points with their errors.
    cover_field, z_field, name_field
        The fields with each point's land cover, height and name. In a text file a field is a
        heading, a name from `columns`, or a column's number.
    z_unit, points_crs
        A key of `Z_UNITS` and the points' system, where they are not the terrain's. Heights are
        never moved to another datum.
    columns
        The columns of the points' text file in order, such as "id,y,x,z,cover".
    crs, units, fallback_crs
        Of the terrain. For these and the rest see `classify_file`.
    """
    with as_user_error("the check points"):
        resources, classes = Resources(memory, threads), ground_class_list(ground_classes)
        if z_unit is not None and z_unit not in Z_UNITS:
            raise BareEarthError(f"The unit of the heights must be one of: {', '.join(Z_UNITS)}.")
        monitor = resources.watched_by(monitor)
        report_path, residuals_path = _target(report, REPORT_ENDINGS), _target(residuals)
        if report:
            check_can_draw()
        reading = Reading(crs, units, None, fallback_crs)
        terrain = open_terrain(source, reading, classes, resources, monitor.part(0, 0.05))
        inputs = [local_path(points)] if isinstance(points, (str, os.PathLike)) else []
        check_distinct([*terrain.paths, *inputs], filter(None, (report_path, residuals_path)))

        if inputs and inputs[0].suffix.lower() not in GEOJSON_ENDINGS:
            bounds = None if points_crs else terrain.bounds
            listed = read_point_list(inputs[0], columns, bounds, monitor)
        else:
            listed = _from_geometries(points)
        listed = _with_fields(listed, z_field, name_field)
        listed = replace(listed, height_unit=Z_UNITS.get(z_unit or "", listed.height_unit))
        checked = _compare(terrain, listed, points_crs, cover_field, monitor.part(0.05, 0.9))
        result = checkpoints.assess(checked, terrain.srs)
        monitor.info(
            f"{result.count:,} check points: RMSE {result.rmse:.3f} m, mean error "
            f"{result.mean_error:+.3f} m."
        )
        for warning in result.warnings:
            monitor.warn(warning)
        with Staging() as staging:
            if report_path:
                path = staging.path_for(report_path)
                write_checkpoint_report(path, terrain.name, terrain.method, result)
            if residuals_path:
                write_features(staging.path_for(residuals_path), checked, terrain.srs.crs)
            monitor.progress(1)
    return replace(result, report=report_path, residuals=residuals_path)


def _target(name: PathLike | None, endings: tuple[str, ...] = GEOJSON_ENDINGS) -> Path | None:
    if not name:
        return None
    check_target(local_path(name), endings)
    return local_path(name)


def _from_geometries(given: Any) -> PointList:
    """Points without a Z get it from the field that is named like a height, if there is one."""
    rows, names, properties = [], [], []
    features = read_features(given, "check points")
    for feature in features:
        geometry = feature.geometry or {"type": "Point", "coordinates": ()}
        try:
            if isinstance(geometry, Mapping) and geometry["type"] not in ("Point", "MultiPoint"):
                raise ValueError(f"there is a {geometry['type']}")
            places = geometry["coordinates"] if isinstance(geometry, Mapping) else geometry
            places = np.atleast_2d(np.array(places, dtype=float))[:, :3]
            if not isinstance(geometry, Mapping) and places.shape[1] < 3:
                raise ValueError("there is no z")
        except (TypeError, ValueError, LookupError) as error:
            raise BareEarthError(
                f"The check points must be points with heights; {error}."
            ) from None
        rows += np.pad(places, [(0, 0), (0, 3 - places.shape[1])], constant_values=np.nan).tolist()
        names += [feature.name] * len(places)
        properties += [feature.properties] * len(places)
    if len(features) == 1 and len(rows) > 1:
        names = [str(number + 1) for number in range(len(rows))]
    keys = dict.fromkeys(key for each in properties for key in each)
    fields = {
        str(key): ["" if each.get(key) is None else str(each[key]) for each in properties]
        for key in keys
    }
    listed = PointList(np.array(rows).reshape(-1, 3), names, fields)
    heights = [key for key in fields if axis_of(key) == "z"]
    lacks_z = not np.nan_to_num(listed.xyz[:, 2]).any()
    name = next((key for key in fields if is_label(key) and key.lower() != "fid"), None)
    return _with_fields(listed, heights[0] if lacks_z and len(heights) == 1 else None, name)


def _with_fields(points: PointList, z_field: str | None, name_field: str | None) -> PointList:
    xyz = points.xyz.copy()
    if z_field:
        xyz[:, 2] = [_number(text) for text in points.field(z_field)]
    names = points.field(name_field) if name_field else points.names
    return replace(points, xyz=xyz, names=[a or b for a, b in zip(names, points.names)])


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def _compare(
    terrain: RasterTerrain | CloudTerrain,
    points: PointList,
    points_crs: str | None,
    cover_field: str | None,
    monitor: Monitor,
) -> list[CheckedPoint]:
    srs = terrain.srs
    xyz = np.where(np.abs(points.xyz) < limits.EXTENT, points.xyz, np.nan)
    covers = [""] * len(xyz)
    if cover_field:
        covers = [text.strip() or checkpoints.NO_COVER for text in points.field(cover_field)]
    is_placed, is_complete = np.isfinite(xyz[:, :2]).all(axis=1), np.isfinite(xyz).all(axis=1)
    if not is_complete.any():
        raise BareEarthError(
            "The check points have no heights. Choose the field that holds them (Z_FIELD)."
            if is_placed.any()
            else "There are no check points. Give a layer or a file that has some."
        )
    xyz[is_placed, :2] = transformed(xyz[is_placed, :2], points_crs, srs.crs, "check points")
    xyz[:, 2] *= (points.height_unit or srs.scale[2]) / srs.scale[2]
    heights, distances = np.full((2, len(xyz)), np.nan)
    in_metres = srs.to_metres(xyz)
    heights[is_placed], distances[is_placed] = terrain.heights(in_metres[is_placed, :2], monitor)
    errors = heights - in_metres[:, 2]
    if np.isnan(errors).all():
        (x, y), box = np.median(xyz[is_placed, :2], axis=0), terrain.bounds
        raise BareEarthError(
            f"None of the check points lies on '{terrain.name}': they are around ({x:.10g}, "
            f"{y:.10g}), and it runs from ({box.west:.10g}, {box.south:.10g}) to ({box.east:.10g}, "
            f"{box.north:.10g}). Check their CRS, and the order of their columns."
        )
    statuses = np.select(
        [~is_complete, np.isnan(errors)],
        [checkpoints.INCOMPLETE, checkpoints.OUTSIDE],
        checkpoints.USED,
    )
    table = np.column_stack([xyz, heights / srs.scale[2], errors, distances]).tolist()
    return [
        CheckedPoint(name, x, y, z, height, error, distance, cover, status)
        for name, (x, y, z, height, error, distance), cover, status in zip(
            points.names, table, covers, statuses.tolist()
        )
    ]
