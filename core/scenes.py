"""Generated lidar scenes whose truth is known, for the demo and the tests."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

GROUND, VEGETATION, BUILDING, LOW_NOISE, HIGH_NOISE = 2, 5, 6, 7, 18

Relief = Callable[[np.ndarray, np.ndarray], np.ndarray]


def hills(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Rolling land with a low barrow and its ring ditch."""
    radius = np.hypot(x - 130, y - 60)
    barrow = 1.2 * np.exp(-((radius / 8) ** 2)) - 0.5 * np.exp(-(((radius - 16) / 2.5) ** 2))
    return 50 + 0.03 * x + 4 * np.sin(x / 31) * np.cos(y / 37) + 1.5 * np.sin((x + y) / 19) + barrow


def flat(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.full_like(x, 50.0)


@dataclass(frozen=True)
class Scene:
    """Points in metres with their true ASPRS classes. The ``with_`` methods return a new scene.

    >>> scene = Scene.bare(60, relief=flat).with_house(30, 30).with_tree(10, 10)
    >>> np.unique(scene.classes).tolist()
    [2, 5, 6]
    """

    xyz: np.ndarray
    classes: np.ndarray
    return_number: np.ndarray
    number_of_returns: np.ndarray
    relief: Relief

    @classmethod
    def bare(
        cls, size: float = 100, density: float = 2, relief: Relief = hills, seed: int = 0
    ) -> Scene:
        """A square of ground, `size` metres wide, with 2 cm of noise."""
        rng = np.random.default_rng(seed)
        count = int(size * size * density)
        x, y = rng.uniform(0, size, (2, count))
        xyz = np.column_stack([x, y, relief(x, y) + rng.normal(0, 0.02, count)]).round(3)
        ones = np.ones(count, dtype=np.uint8)
        return cls(xyz, ones * np.uint8(GROUND), ones, ones, relief)

    @property
    def ground(self) -> np.ndarray:
        return self.classes == GROUND

    def select(self, keep: np.ndarray) -> Scene:
        """The points given by a mask or by indices."""
        arrays = (self.xyz, self.classes, self.return_number, self.number_of_returns)
        xyz, classes, number, count = (array[keep] for array in arrays)
        return Scene(xyz, classes, number, count, self.relief)

    def with_points(self, xyz: np.ndarray, code: int, echoes: int = 1) -> Scene:
        """More points of class `code`, each the first of `echoes` returns."""
        xyz = np.asarray(xyz, dtype=float).reshape(-1, 3).round(3)

        def longer(array: np.ndarray, value: int) -> np.ndarray:
            return np.append(array, np.full(len(xyz), value, dtype=np.uint8))

        return Scene(
            np.vstack([self.xyz, xyz]),
            longer(self.classes, code),
            longer(self.return_number, 1),
            longer(self.number_of_returns, echoes),
            self.relief,
        )

    def with_house(
        self,
        x: float,
        y: float,
        width: float = 12,
        depth: float = 9,
        height: float = 6,
        pitch: float = 0.5,
    ) -> Scene:
        """A house centred on (x, y); `height` is that of its eaves, `pitch` its roof's gradient."""
        dx, dy = np.abs(self.xyz[:, 0] - x), np.abs(self.xyz[:, 1] - y)
        roof = (dx < width / 2) & (dy < depth / 2) & self.ground
        xyz = self.xyz.copy()
        base = xyz[roof, 2].max(initial=-np.inf)
        xyz[roof, 2] = (base + height + pitch * (depth / 2 - dy[roof])).round(3)
        return replace(self, xyz=xyz, classes=np.where(roof, np.uint8(BUILDING), self.classes))

    def with_tree(self, x: float, y: float, radius: float = 4, height: float = 14) -> Scene:
        """A tree or shrub, whose crown lets half of the pulses through as second returns."""
        share = np.hypot(self.xyz[:, 0] - x, self.xyz[:, 1] - y) / radius
        under = np.flatnonzero((share < 1) & self.ground & (self.number_of_returns == 1))
        rng = np.random.default_rng(len(self.xyz))
        crown = self.xyz[under]
        crown[:, 2] += height * (1 - 0.5 * share[under] ** 2) * rng.uniform(0.7, 1, len(under))
        stopped = rng.random(len(under)) < 0.5
        xyz, classes, echoes = self.xyz.copy(), self.classes.copy(), self.number_of_returns.copy()
        xyz[under[stopped]], classes[under[stopped]] = crown[stopped].round(3), VEGETATION
        number = self.return_number.copy()
        number[under[~stopped]] = echoes[under[~stopped]] = 2
        scene = Scene(xyz, classes, number, echoes, self.relief)
        return scene.with_points(crown[~stopped], VEGETATION, echoes=2)

    def with_noise(self, x: float, y: float, offset: float = -20, count: int = 1) -> Scene:
        """A cluster of `count` points about a metre across, `offset` metres above the ground."""
        jitter = np.random.default_rng(count).uniform(-0.5, 0.5, (count, 3))
        height = self.relief(np.array([float(x)]), np.array([float(y)]))[0] + offset
        code = LOW_NOISE if offset < 0 else HIGH_NOISE
        return self.with_points(jitter + np.array([x, y, height]), code)


def village(size: float = 200, density: float = 4, seed: int = 0) -> Scene:
    """Hills with houses, trees, low noise and a bird."""
    scene = Scene.bare(size, density, hills, seed)
    rng = np.random.default_rng(seed)
    for x in np.arange(18, size - 10, 27):
        for side in (-13, 13):
            y = size * 0.62 + side + 8 * np.sin(x / 40)
            scene = scene.with_house(x, y, *rng.uniform([9, 7, 3.5], [16, 11, 7]))
    for x, y in rng.uniform(0, size, (int(size * size / 130), 2)):
        if y < size * 0.42 or y > size * 0.85 or rng.random() < 0.15:
            scene = scene.with_tree(x, y, *rng.uniform([2.5, 8], [5.5, 20]))
    scene = scene.with_noise(size * 0.25, size * 0.47).with_noise(size * 0.8, size * 0.45, count=5)
    return scene.with_noise(size * 0.5, size * 0.5, offset=90)
