"""Settings that every job on files shares."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

from .filters.parameters import Declared, parameter
from .geometry.monitor import Monitor

LOG = logging.getLogger("bareearth")
DEFAULT_MEMORY = 1000


@dataclass(frozen=True)
class Resources(Declared):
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


@dataclass(frozen=True)
class Reading:
    """How to understand an input file; see `pipeline.classify_file`."""

    crs: str | None = None
    units: str | None = None
    columns: str | None = None
    fallback_crs: str | None = None
