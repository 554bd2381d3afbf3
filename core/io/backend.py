"""Packages that QGIS may lack, imported only when a job needs them."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from ..errors import BareEarthError

REQUIREMENTS = {"laspy": "laspy[lazrs]", "lazrs": "laspy[lazrs]"}


def need(module: str) -> ModuleType:
    """Import `module`, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        option = " -- CLUSTER=true" if package == "distributed" else ""
        raise BareEarthError(
            f"BareEarth needs the Python package {package}, which is missing ({error}). In QGIS, "
            "run Processing Toolbox > BareEarth > Setup > Install dependencies (or: qgis_process "
            f"run bareearth:installdependencies{option}); "
            f'elsewhere: pip install "{REQUIREMENTS.get(package, package)}".'
        ) from error


def has_gdal() -> bool:
    """Whether GDAL's own bindings are there, as in QGIS. If not, rasterio and pyproj serve."""
    try:
        import_module("osgeo.gdal")
    except ImportError:
        return False
    return True
