"""The index that QGIS keeps beside a LAS or LAZ file, and trusts whatever became of that file."""

from __future__ import annotations

from collections.abc import Collection
from itertools import count
from pathlib import Path

from ..monitor import Monitor
from .files import is_copc, stem_of


def indexes_of(cloud: Path) -> list[Path]:
    """What QGIS would show in place of this file: a COPC file, or an EPT folder before 3.26."""
    if is_copc(cloud.name) or cloud.suffix.lower() not in (".las", ".laz"):
        return []
    names = (f"{stem_of(cloud)}.copc.laz", f"ept_{stem_of(cloud)}")
    return [path for path in map(cloud.with_name, names) if path.exists()]


def set_indexes_aside(replaced: Path, in_use: Collection[Path], monitor: Monitor) -> None:
    """Rename the indexes of a file that was replaced. They may hold edits, so none is deleted."""
    for index in indexes_of(replaced):
        names = (index.with_name(f"{index.name}.old{number or ''}") for number in count())
        target = next(name for name in names if not name.exists())
        try:
            if not any(index.samefile(path) or index == path.parent for path in in_use):
                index.rename(target)
                monitor.warn(
                    f"QGIS would have shown '{index.name}' in place of the new '{replaced.name}', "
                    f"so it is renamed to '{target.name}'. Delete it if you do not need it."
                )
                continue
        except OSError:
            pass
        monitor.warn(
            f"QGIS takes '{index.name}' for the index of '{replaced.name}', and would show its "
            "points instead. Move one of the two to another folder."
        )
