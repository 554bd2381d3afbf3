"""Fit the U-Net to crops of the examples. Only this needs PyTorch, for its gradients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from bareearth.core.filters.auto.unet import UNet, context

from .examples import Example
from .fitting import Blur, Scale, Schedule
from .optimiser import Optimiser, random_layer

CROP = 48  # cells along a side
CROPS = 10  # in a step
CELL_CHANNELS = 32
# The outputs and inputs of the layers that `context` names; nine times the channels is 3 x 3.
SHAPES = {
    "pool2": (32, 4 * CELL_CHANNELS),
    "down2": (32, 9 * 32),
    "pool4": (48, 4 * 32),
    "down4": (48, 9 * 48),
    "pool8": (48, 4 * 48),
    "down8": (48, 9 * 48),
    "up8": (48, 9 * 48),
    "spread8": (4 * 48, 48),
    "up4": (48, 9 * 48),
    "spread4": (4 * 32, 48),
    "up2": (32, 9 * 32),
    "spread2": (4 * 16, 32),
    "merge": (16, CELL_CHANNELS),
    "up1": (16, 9 * 16),
    "head": (16, 16),
    "odds": (1, 16),
}


def fit_unet(
    examples: Sequence[Example],
    weights: np.ndarray,
    start: UNet | None,
    schedule: Schedule,
    rng: np.random.Generator,
) -> UNet:
    """Train the U-Net `start` further, or a new one, on examples drawn by their `weights`."""
    names, scale = examples[0].table.names, Scale.of([each.table for each in examples])
    if start:
        layers = {name: layer.copy() for name, layer in start.layers.items()}
        layers["encode"] = scale.taken_out_of(layers["encode"])
    else:
        shapes = {"encode": (CELL_CHANNELS, len(names)), **SHAPES}
        layers = {name: random_layer(*shape, rng) for name, shape in shapes.items()}
    optimiser = Optimiser(list(layers.values()), schedule.rate, schedule.steps)
    blur = Blur(schedule.caution, CROP**2, len(names), rng)
    for batch in rng.choice(len(examples), (schedule.steps, CROPS), p=weights / weights.sum()):
        crops = [_crop(examples[number], slot, scale, blur) for slot, number in enumerate(batch)]
        optimiser.step(_gradients(layers, *map(np.concatenate, zip(*crops))))
    return UNet(names, {**layers, "encode": scale.built_into(layers["encode"])})


def _crop(example: Example, slot: int, scale: Scale, blur: Blur) -> tuple[np.ndarray, ...]:
    """Places in the batch, inputs, targets and weights of the seeds in a random, turned square."""
    rng, raster, table = blur.rng, example.seed_raster, example.table
    # The squares at the cloud's edge are drawn more often, as fewer squares cover the edge.
    spare = np.maximum(np.array(raster.shape) - CROP, 0)
    row, column = np.clip(rng.integers(-CROP // 4, spare + CROP // 4 + 1), 0, spare)
    window = raster[row : row + CROP, column : column + CROP]
    square = np.full((CROP, CROP), -1, dtype=np.int32)
    row, column = rng.integers(0, CROP - np.array(window.shape) + 1)
    square[row : row + window.shape[0], column : column + window.shape[1]] = window
    # No feature depends on the compass, so only the seeds' places turn.
    turned = np.rot90(square[:: rng.choice([-1, 1])], int(rng.integers(4))).ravel()
    places = np.flatnonzero(turned >= 0)
    seeds = turned[places]
    inputs = table.codes.take(seeds, axis=0).astype(np.float32)
    inputs *= table.step / scale.spread
    # Neighbours average out the noise of single cells, so the whole square gets some as well.
    inputs += (table.low - scale.centre) / scale.spread + blur.noise[rng.integers(4096)]
    blur.apply(inputs)
    return slot * CROP**2 + places, inputs, example.ground[seeds], example.weights[seeds]


def _gradients(layers: dict[str, np.ndarray], *batch: np.ndarray) -> list[np.ndarray]:
    """The gradient of the weighted cross-entropy for each layer."""
    import torch
    from torch.nn import functional

    torch.set_flush_denormal(True)
    tensors = {name: torch.from_numpy(layer).requires_grad_() for name, layer in layers.items()}
    places, inputs, targets, weights = map(torch.from_numpy, batch)

    def convolve(name: str, pixels: Any) -> Any:
        matrix, bias = tensors[name][:, :-1].contiguous(), tensors[name][:, -1].contiguous()
        if matrix.shape[1] > pixels.shape[-1]:
            kernel = matrix.reshape(len(bias), 3, 3, -1).permute(0, 3, 1, 2)
            result = functional.conv2d(pixels.permute(0, 3, 1, 2), kernel, bias, padding=1)
            return result.relu_().permute(0, 2, 3, 1)
        result = functional.linear(pixels.reshape(-1, pixels.shape[-1]), matrix, bias)
        return (result if name == "odds" else result.relu_()).reshape(*pixels.shape[:-1], len(bias))

    cells = torch.zeros(CROPS * CROP**2, CELL_CHANNELS)
    cells.index_copy_(0, places, convolve("encode", inputs))
    odds = context(cells.reshape(CROPS, CROP, CROP, -1), convolve).reshape(-1)[places]
    loss = functional.binary_cross_entropy_with_logits(
        odds, targets.float(), weights, reduction="sum"
    )
    gradients = torch.autograd.grad(loss / len(cells), list(tensors.values()))
    torch.set_flush_denormal(False)
    return [gradient.numpy() for gradient in gradients]
