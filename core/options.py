"""Settings that every job on files shares."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from typing import TypeVar

from .monitor import Monitor
from .parameters import ParameterSet, parameter

LOG = logging.getLogger("bareearth")
DEFAULT_MEMORY = 1000


@dataclass(frozen=True)
class Resources(ParameterSet):
    memory: int = parameter(
        DEFAULT_MEMORY,
        "Memory budget",
        "Clouds that need more are worked on in buffered tiles and wait on disk, beside the "
        "output. More memory means fewer tiles and a little less time.",
        unit="MB",
        low=16,
        high=1_000_000,
        advanced=True,
    )
    threads: int | None = parameter(
        None,
        "Threads",
        "The result does not depend on it.",
        low=1,
        high=256,
        automatic="one for each core, up to 8",
        advanced=True,
    )

    def watched_by(self, monitor: Monitor | None) -> Monitor:
        """The monitor for a job; without one, messages go to the logger "bareearth"."""
        monitor = monitor or Monitor(info=LOG.info, warn=LOG.warning)
        return replace(monitor, threads=self.threads or monitor.threads)


Settings = TypeVar("Settings", bound="TiledSettings")


@dataclass(frozen=True)
class TiledSettings(ParameterSet):
    """Base of the settings of whatever labels a cloud tile by tile."""

    def resolved(self: Settings, spacing: float) -> Settings:
        """These settings with every automatic (None) value worked out from the point spacing."""
        return self

    def buffer_width(self) -> float:
        """Width in metres of the buffer that a tile needs around it."""
        return 60.0

    def memory_factor(self) -> float:
        """How many times the method's `bytes_per_point` these settings may take."""
        return 1.0

    def tiling_warning(self) -> str | None:
        """What to tell the user if these settings give other labels in tiles than in one piece."""
        return None

    def dimensions(self) -> dict[str, type]:
        """Name and numpy type of each extra dimension that these settings ask for."""
        return {}


@dataclass(frozen=True)
class Reading:
    """How to understand an input file; see `classify_file`."""

    crs: str | None = None
    units: str | None = None
    columns: str | None = None
    fallback_crs: str | None = None
