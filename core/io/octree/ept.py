"""Write Entwine Point Tile folders, the only point clouds that QGIS opens before 3.26."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from ...monitor import Monitor
from ..las.extra_bytes import dimensions_of
from ..las.header import Header
from ..las.points import SCAN_ANGLE_STEP, fields_of, point_dtype
from .tree import SPAN, Octree

# EPT's names, which are PDAL's, by laspy's.
NAMES = {
    "intensity": "Intensity",
    "return_number": "ReturnNumber",
    "number_of_returns": "NumberOfReturns",
    "scan_direction_flag": "ScanDirectionFlag",
    "edge_of_flight_line": "EdgeOfFlightLine",
    "classification": "Classification",
    "synthetic": "Synthetic",
    "key_point": "KeyPoint",
    "withheld": "Withheld",
    "overlap": "Overlap",
    "scanner_channel": "ScanChannel",
    "user_data": "UserData",
    "point_source_id": "PointSourceId",
    "gps_time": "GpsTime",
    "red": "Red",
    "green": "Green",
    "blue": "Blue",
    "nir": "Infrared",
}
SCAN_ANGLE = "ScanAngleRank"
KINDS = {"i": "signed", "u": "unsigned", "f": "float"}


def write_ept(folder: Path, tree: Octree, wkt: str | None, monitor: Monitor) -> None:
    """Write a `copc.modern_octree` into an empty folder, with binary nodes."""
    for part in ("ept-data", "ept-hierarchy", "ept-sources"):
        (folder / part).mkdir(parents=True)
    header = tree.header
    layout = attributes_of(header)
    dtype = np.dtype([(name, "<" + code) for name, code in layout.items()])
    counts = {}
    for key, points in tree.nodes(monitor):
        records = np.empty(len(points), dtype)
        for name, values in _columns(points, header).items():
            records[name] = values
        name = "-".join(map(str, key))
        (folder / "ept-data" / f"{name}.bin").write_bytes(records.view(np.uint8).data)
        counts[name] = len(points)
    schema: list[dict[str, Any]] = [
        {"name": name, "type": KINDS[code[0]], "size": int(code[1:])}
        for name, code in layout.items()
    ]
    for axis, scale, offset in zip(schema, header["scales"], header["offsets"]):
        axis.update(scale=scale, offset=offset)
    metadata = {
        "bounds": [*tree.corner, *(tree.corner + tree.size)],
        "boundsConforming": tree.summary.bounds.ravel().tolist(),
        "dataType": "binary",
        "hierarchyType": "json",
        "points": tree.summary.count,
        "schema": schema,
        "span": SPAN,
        "srs": {"wkt": wkt} if wkt else {},
        "version": "1.0.0",
    }
    files = {
        "ept.json": metadata,
        "ept-hierarchy/0-0-0-0.json": counts,
        "ept-sources/list.json": [],
    }
    for name, content in files.items():
        (folder / name).write_text(json.dumps(content, indent=1), encoding="utf-8")


def attributes_of(header: Header) -> dict[str, str]:
    """Type codes such as "u2" by attribute, as QGIS names them, for a format of 6 to 8."""
    columns = _columns(np.zeros(0, point_dtype(header)), header)
    return {name: values.dtype.str[1:] for name, values in columns.items()}


def _columns(points: np.ndarray, header: Header) -> dict[str, np.ndarray]:
    fields = fields_of(points, header)
    present = set(fields.point_format.dimension_names)
    columns = {name: points[name] for name in "XYZ"}
    columns.update({NAMES[name]: np.asarray(fields[name]) for name in NAMES if name in present})
    columns[SCAN_ANGLE] = (points["scan_angle"] * SCAN_ANGLE_STEP).astype(np.float32)
    for dimension in dimensions_of(header):
        values = dimension.values(points)
        if values.dtype.kind != "f" and values.dtype.itemsize > 2:
            values = values.astype(np.float64)  # QGIS 3.22 refuses most wide integers
        for index, column in enumerate(values.T if values.ndim > 1 else [values]):
            name = f"{dimension.name}_{index}" if values.ndim > 1 else dimension.name
            while name in columns or not name:
                name += "_"
            columns[name] = column
    return columns
