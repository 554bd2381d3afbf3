"""What return numbers say about a point, when they can be trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


def read_returns(number: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, ...]:
    """Masks of last returns and of senseless numbers, and the echoes of each point's pulse.

    A point with senseless numbers (0, or above the number of returns) counts as a single return.
    """
    senseless = (number < 1) | (number > count)
    echoes = np.where(senseless, 1, count).astype(np.uint8)
    return senseless | (number == count), senseless, echoes


@dataclass
class ReturnTally:
    """Counts over a whole cloud, which decide whether its return numbers are used."""

    points: int = 0
    last: int = 0
    senseless: int = 0

    def add(self, last: np.ndarray, senseless: np.ndarray) -> None:
        self.points += len(last)
        self.last += int(np.count_nonzero(last))
        self.senseless += int(np.count_nonzero(senseless))

    @property
    def usable(self) -> bool:
        """Every pulse has a last return, so real clouds have far more than one in twenty."""
        return self.last * 20 >= self.points

    def warning(self) -> str | None:
        if not self.usable:
            return "The cloud has next to no last returns, so every point is a ground candidate."
        if self.senseless:
            return (
                f"{self.senseless:,} of {self.points:,} points have a return number of 0 or above "
                "their number of returns; they are all ground candidates."
            )
        return None
