"""Everything that runs without QGIS."""

from .arrays import classify, find_ground
from .errors import BareEarthError

__all__ = ["BareEarthError", "classify", "find_ground"]
