"""A small U-Net on the seeds' features, which sees each seed among those within about 30 cells."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...geometry.perceptrons import forward
from ...geometry.products import product
from ...monitor import Monitor
from .features import Features
from .seeds import Seeds
from .threads import BLOCK

STRIDE = 8  # cells in a pixel of the coarsest level
# Multiplications in one matrix product; past this, BLAS starts threads of its own.
LARGEST_PRODUCT = 2**18
STRIP = 2048  # pixels convolved at once, so that their windows stay in the cache


def context(cells: Any, convolve: Callable[[str, Any], Any]) -> Any:
    """The U-Net from the encoded cells (..., rows, columns, channels) to their log odds.

    `convolve` applies a named layer and rectifies it, if it is not "odds". This is written for
    numpy and PyTorch alike, so that training and running share it.
    """

    def refined(name: str, pixels: Any) -> Any:
        return pixels + convolve(name, pixels)

    half = refined("down2", convolve("pool2", _folded(cells)))
    cells = convolve("merge", cells)  # now, so that the wider raster is freed
    quarter = refined("down4", convolve("pool4", _folded(half)))
    eighth = refined("up8", refined("down8", convolve("pool8", _folded(quarter))))
    quarter = refined("up4", quarter + _unfolded(convolve("spread8", eighth)))
    half = refined("up2", half + _unfolded(convolve("spread4", quarter)))
    cells = cells + _unfolded(convolve("spread2", half))
    del half, quarter, eighth
    cells = refined("up1", cells)
    return convolve("odds", convolve("head", cells))


def _folded(pixels: Any) -> Any:
    """Each 2 x 2 pixels as one, with four times the channels."""
    *batch, rows, columns, channels = pixels.shape
    pairs = pixels.reshape(*batch, rows // 2, 2, columns // 2, 2 * channels)
    return pairs.swapaxes(-3, -2).reshape(*batch, rows // 2, columns // 2, 4 * channels)


def _unfolded(pixels: Any) -> Any:
    *batch, rows, columns, channels = pixels.shape
    pairs = pixels.reshape(*batch, rows, columns, 2, channels // 2)
    return pairs.swapaxes(-3, -2).reshape(*batch, 2 * rows, 2 * columns, channels // 4)


@dataclass(frozen=True)
class UNet:
    """The weights, for the seed features with these `names`.

    Each layer is a float32 matrix (outputs, inputs + 1) whose last column is the bias. A layer
    with nine times as many inputs as it is given channels works on windows of 3 x 3 pixels.
    """

    names: tuple[str, ...]
    layers: dict[str, np.ndarray]

    def log_odds(self, seeds: Seeds, features: Features, monitor: Monitor) -> np.ndarray:
        """The log odds (m,) that each seed is ground."""
        grid, encoder = seeds.grid, self.layers["encode"]
        # The coarse pixels lie on multiples of their size, so that tiles agree.
        left, below = grid.first_column % STRIDE, grid.first_row % STRIDE
        rows, columns = (-(-n // STRIDE) * STRIDE for n in (grid.rows + below, grid.columns + left))
        row, column = np.divmod(seeds.cells, grid.columns)
        places = (row + below) * columns + column + left

        def encoded_cells() -> np.ndarray:
            cells = np.zeros((rows * columns, len(encoder)), dtype=np.float32)

            def encode(part: slice) -> None:
                encoded = forward([encoder], [features[name][part] for name in self.names])
                cells[places[part]] = np.maximum(encoded, 0, out=encoded)

            monitor.blocks(encode, len(seeds), BLOCK // 4)
            return cells.reshape(rows, columns, -1)

        return context(encoded_cells(), partial(self._convolve, monitor)).take(places)

    def _convolve(self, monitor: Monitor, name: str, pixels: np.ndarray) -> np.ndarray:
        matrix, bias = np.ascontiguousarray(self.layers[name][:, :-1].T), self.layers[name][:, -1]
        rows, columns, channels = pixels.shape
        if len(matrix) > channels:
            lines = np.pad(pixels, ((1, 1), (1, 1), (0, 0))).reshape(rows + 2, -1)
            pixels = sliding_window_view(lines, (3, 3 * channels))[:, ::channels]
        result = np.empty((rows, columns, len(bias)), dtype=np.float32)
        batch = min(LARGEST_PRODUCT // matrix.size, 64)

        def convolve_strip(part: slice) -> None:
            count = (part.stop - part.start) * columns
            inputs = np.empty((-(-count // batch) * batch, len(matrix)), dtype=np.float32)
            inputs[:count].reshape(pixels[part].shape)[:] = pixels[part]
            inputs[count:] = 0
            outputs = product(inputs.reshape(-1, batch, len(matrix)), matrix).reshape(-1, len(bias))
            strip = np.add(outputs[:count], bias, out=result[part].reshape(count, -1))
            if name != "odds":
                np.maximum(strip, 0, out=strip)

        monitor.blocks(convolve_strip, rows, STRIP // columns + 1)
        return result
