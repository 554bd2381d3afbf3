"""What return numbers say about a point, where they can be trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

NOT_LAST = 0x80  # in a tag; its other bits count the echoes of the point's pulse


def is_last(tags: np.ndarray) -> np.ndarray:
    return tags < NOT_LAST


def echoes_of(tags: np.ndarray) -> np.ndarray:
    return tags & np.uint8(NOT_LAST - 1)


@dataclass
class Returns:
    """Tags points by their return numbers, and checks those of the whole cloud."""

    points: int = 0
    last: int = 0
    senseless: int = 0

    def tags(self, number: np.ndarray, count: np.ndarray) -> np.ndarray:
        """A byte for each point. Senseless numbers (0, or above the count) mean a single return."""
        senseless = (number < 1) | (number > count)
        last = senseless | (number == count)
        self.points += len(last)
        self.last += int(np.count_nonzero(last))
        self.senseless += int(np.count_nonzero(senseless))
        tags = np.minimum(count, NOT_LAST - 1).astype(np.uint8)
        tags[senseless] = 1
        return tags | (~last).view(np.uint8) * np.uint8(NOT_LAST)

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
