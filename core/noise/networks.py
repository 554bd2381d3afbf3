"""The small neural networks that tell low noise from real points; training/noise fits them."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from ..geometry.perceptrons import Network

FOLDER = Path(__file__).parent


@cache
def shipped(name: str) -> Network:
    """The network that is stored beside this module under that name."""
    return Network.load(FOLDER / f"{name}.npz")
