"""Retire the layers, and the display copies, of results that a later run has replaced."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject

from ..core.io import display
from .presentation import tr

# Display copies made since QGIS started, with their project's last save at the time.
_recent_copies: dict[Path, Any] = {}


def retire_older_views(layer: QgsMapLayer, project: QgsProject) -> None:
    """Remove layers that show an earlier version of the file of which `layer` is a copy.

    Their copies are deleted one run later, when QGIS has surely let go of them, and only if no
    project has been saved since they were made, for that project may refer to them. A copy with
    the user's edits stays on disk, and its layer stays in the project.
    """
    copy = Path(layer.source())
    shown = display.shown_by(copy)
    if shown is None:
        return
    paths = {other: Path(other.source()) for other in project.mapLayers().values()}
    state = project.fileName(), project.lastSaveDateTime()
    for old in [old for old in _recent_copies if display.shown_by(old) == shown]:
        is_unused = old not in paths.values() and _recent_copies.pop(old) == state
        if is_unused and not display.may_be_edited(old):
            shutil.rmtree(old.parent, ignore_errors=True)
    _recent_copies[copy] = state
    for other, path in paths.items():
        if path == copy or shown not in (path, display.shown_by(path)):
            continue
        if _has_edits(other, path):
            suffix = tr(" (earlier, edited)")
            other.setName(other.name().removesuffix(suffix) + suffix)
            if node := project.layerTreeRoot().findLayer(other):
                node.setItemVisibilityChecked(False)
        else:
            project.removeMapLayer(other)


def _has_edits(layer: QgsMapLayer, path: Path) -> bool:
    is_copy = display.shown_by(path) is not None
    return layer.isEditable() or (is_copy and display.may_be_edited(path))
