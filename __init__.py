"""BareEarth finds the ground in airborne lidar.

This folder is both a QGIS plugin and a Python package: ``from bareearth import core`` works
without QGIS.
"""

from __future__ import annotations

from configparser import ConfigParser
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .plugin import BareEarthPlugin


def _read_version() -> str:
    metadata = ConfigParser(interpolation=None)
    metadata.read(Path(__file__).with_name("metadata.txt"), encoding="utf-8")
    return metadata["general"]["version"]


__version__ = _read_version()


def classFactory(iface: object) -> BareEarthPlugin:
    """Create the plugin. QGIS calls this; ``iface`` is None in ``qgis_process``."""
    from .plugin import BareEarthPlugin

    return BareEarthPlugin(iface)
