"""Packages that QGIS may lack, imported only when a job needs them."""

from __future__ import annotations

import re
from importlib import import_module
from types import ModuleType

from ..errors import BareEarthError

REQUIREMENTS = {"laspy": "laspy[lazrs]", "lazrs": "laspy[lazrs]"}
OLDEST_LASPY = (2, 5)


def need(module: str) -> ModuleType:
    """Import `module`, or say how to install it."""
    package = module.split(".")[0]
    try:
        imported = import_module(module)
    except Exception as error:  # a broken package can raise anything
        is_absent = isinstance(error, ModuleNotFoundError) and error.name == package
        raise _unusable(package, "is missing" if is_absent else f"is broken ({error})") from error
    if module == "laspy" and _release(imported.__version__) < OLDEST_LASPY:
        raise _unusable(package, f"is too old ({imported.__version__})")
    return imported


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


def _unusable(package: str, fault: str) -> BareEarthError:
    option = " -- CLUSTER=true" if package == "distributed" else ""
    return BareEarthError(
        f"BareEarth needs the Python package {package}, which {fault}. In QGIS, run Processing "
        "Toolbox > BareEarth > Setup > Install dependencies (or: qgis_process run "
        f"bareearth:installdependencies{option}); elsewhere: pip install --upgrade "
        f'"{REQUIREMENTS.get(package, package)}".'
    )


def has_gdal() -> bool:
    """Whether GDAL's own bindings are there, as in QGIS. If not, rasterio and pyproj serve."""
    try:
        import_module("osgeo.gdal")
    except Exception:  # missing, or broken
        return False
    return True
