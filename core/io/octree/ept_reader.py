"""Read local Entwine Point Tile folders."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ... import limits
from ...errors import BareEarthError, damaged
from ..cloud import Cloud
from ..crs.records import with_wkt_only
from ..las.extra_bytes import TYPES, Widening
from ..las.header import Header
from ..las.points import SCAN_ANGLE_STEP, fields_of, point_dtype
from ..las.reader import open_las
from ..merged import merge
from .ept import KINDS, NAMES, SCAN_ANGLE

NODE = re.compile(r"\d+-\d+-\d+-\d+")


def open_ept(path: Path) -> Cloud:
    """The cloud of an ``ept.json``. Its points come node by node."""
    try:
        metadata = json.loads(path.read_text(encoding="utf-8"))
        counts = _read_hierarchy(path.parent / "ept-hierarchy")
        if sum(counts.values()) != metadata["points"] or metadata["points"] > limits.POINTS:
            raise damaged(str(path), "its nodes do not hold the points that it claims")
        nodes = {path.parent / "ept-data" / name: count for name, count in counts.items() if count}
        if metadata["dataType"] == "laszip" and nodes:
            cloud = merge(path, [open_las(node.with_suffix(".laz")) for node in nodes])
        elif metadata["dataType"] == "binary":
            cloud = _open_binary(path, metadata["schema"], nodes)
        else:
            raise BareEarthError(
                f"'{path}' stores its points as {metadata['dataType']}, which BareEarth cannot "
                "read. Give the LAS or LAZ file that it was made from."
            )
        wkt = metadata.get("srs", {}).get("wkt")
        return Cloud(path, with_wkt_only(cloud.header, wkt) if wkt else cloud.header, cloud.read)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, OSError) as error:
        raise damaged(str(path), f"it is not a whole EPT dataset ({error})") from error


def _read_hierarchy(folder: Path) -> dict[str, int]:
    counts, pages = {}, ["0-0-0-0"]
    for page in pages:
        for name, count in json.loads((folder / f"{page}.json").read_text("utf-8")).items():
            if not NODE.fullmatch(name) or not isinstance(count, int):
                raise ValueError(f"node {name!r}")
            if count >= 0:
                counts[name] = count
            elif name not in pages:
                pages.append(name)
    return counts


def _open_binary(path: Path, schema: list[dict[str, Any]], nodes: dict[Path, int]) -> Cloud:
    letters = {kind: letter for letter, kind in KINDS.items()}
    types = {item["name"]: f"{letters[item['type']]}{item['size']}" for item in schema}
    if any(types[axis] != "i4" for axis in "XYZ") or not set(types.values()) <= set(TYPES):
        raise ValueError("its coordinates are not scaled integers, or a type is unknown")
    dtype = np.dtype([(name, "<" + kind) for name, kind in types.items()])
    for node, count in nodes.items():
        if node.with_suffix(".bin").stat().st_size != count * dtype.itemsize:
            raise ValueError(f"node {node.name} is cut off")
    axes = [next(item for item in schema if item["name"] == axis) for axis in "XYZ"]
    scales = [float(axis.get("scale", 1)) for axis in axes]
    offsets = [float(axis.get("offset", 0)) for axis in axes]
    if not (np.isfinite(scales + offsets).all() and all(scales)):
        raise ValueError("a scale or offset is zero or not a number")
    header = Header.new(8 if "Infrared" in types else 7 if "Red" in types else 6, scales, offsets)
    header = header.patched(count=sum(nodes.values()))
    known = {*"XYZ", SCAN_ANGLE, *NAMES.values()}
    extras = {name: dtype[name].type for name in types if name not in known}
    widening = Widening(header, extras)

    def read() -> Iterator[np.ndarray]:
        for node in nodes:
            records = np.fromfile(node.with_suffix(".bin"), dtype)
            points = _standard_fields(records, header)
            yield widening.apply(points, {name: records[name] for name in extras})

    return Cloud(path, widening.header, read)


def _standard_fields(records: np.ndarray, header: Header) -> np.ndarray:
    points = np.zeros(len(records), point_dtype(header))
    fields, present = fields_of(points, header), records.dtype.names or ()
    for axis in "XYZ":
        points[axis] = records[axis]
    for field in fields.point_format.dimensions:
        if NAMES.get(field.name) in present:
            values = records[NAMES[field.name]]
            if field.name != "gps_time":
                values = np.nan_to_num(values.astype(float)).clip(0, field.max).astype(np.uint16)
            fields[field.name] = values
    if SCAN_ANGLE in present:
        angles = np.nan_to_num(records[SCAN_ANGLE].astype(float)).clip(-180, 180)
        points["scan_angle"] = np.rint(angles / SCAN_ANGLE_STEP)
    return points
