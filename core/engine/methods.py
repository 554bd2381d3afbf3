"""What labels the points of a tile: a ground filter, or the search for noise."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ..cloud.classes import Label
from ..errors import BareEarthError
from ..filters import FILTER_IDS, get_filter
from ..filters.base import (
    AS_PUBLISHED,
    IMPROVED,
    VARIANTS,
    Filter,
    FilterSettings,
    Outline,
    Points,
    PublishedSettings,
)
from ..monitor import Monitor
from ..noise.detection import NoiseSettings, find_noise
from ..options import TiledSettings
from ..parameters import parameters_of
from .filtering import filter_tile

Settings = TypeVar("Settings", bound=TiledSettings)


@dataclass(frozen=True)
class PointLabels:
    """A `Label` (n,) for each point of a tile and its buffer; for the rest see `FilterResult`."""

    labels: np.ndarray
    dimensions: dict[str, np.ndarray] = field(default_factory=dict)
    outlines: Callable[[], list[Outline]] | None = None


@dataclass(frozen=True)
class Method:
    """A way to label points, with its settings and its working memory (see `Filter`).

    `label` takes a tile's points, the settings with their automatic values worked out, and a
    monitor.
    """

    label: Callable[[Points, Any, Monitor], PointLabels]
    settings: TiledSettings
    bytes_per_point: int
    bytes_per_square_metre: int


def ground_method(chosen: Filter, settings: FilterSettings) -> Method:
    def label(points: Points, resolved: FilterSettings, monitor: Monitor) -> PointLabels:
        found = filter_tile(points, chosen, resolved, monitor)
        labels = _labels(found.ground, found.low_noise, found.high_noise)
        return PointLabels(labels, found.dimensions, found.outlines)

    return Method(label, settings, chosen.bytes_per_point, chosen.bytes_per_square_metre)


def noise_method(settings: NoiseSettings) -> Method:
    def label(points: Points, resolved: NoiseSettings, monitor: Monitor) -> PointLabels:
        no_ground = np.zeros(len(points), dtype=bool)
        if not points.last.any():
            return PointLabels(_labels(no_ground, None, None))
        low, high = find_noise(points.xyz, points.last, points.spacing, resolved, monitor)
        return PointLabels(_labels(no_ground, low, high))

    return Method(label, settings, bytes_per_point=300, bytes_per_square_metre=400)


def _labels(
    ground: np.ndarray, low_noise: np.ndarray | None, high_noise: np.ndarray | None
) -> np.ndarray:
    labels = np.full(len(ground), Label.OTHER, dtype=np.uint8)
    labels[ground] = Label.GROUND
    if high_noise is not None:
        labels[high_noise] = Label.HIGH_NOISE
    if low_noise is not None:
        labels[low_noise] = Label.LOW_NOISE
    return labels


def choose_filter(method: str, parameters: dict[str, Any]) -> tuple[Filter, FilterSettings]:
    """A filter by its id, and its checked settings.

    The parameter `variant` says which defaults the parameters that are not given take.
    """
    if method not in FILTER_IDS:
        raise BareEarthError(f"There is no filter '{method}'. Choose from {', '.join(FILTER_IDS)}.")
    chosen = get_filter(method)
    kind, variant = chosen.settings, parameters.get("variant", IMPROVED)
    if issubclass(kind, PublishedSettings):
        if variant == AS_PUBLISHED:
            parameters = {**kind.published_values(), **parameters}
    elif variant == IMPROVED:
        parameters = {name: value for name, value in parameters.items() if name != "variant"}
    else:
        raise BareEarthError(
            f"'{method}' follows no paper, so it has no variant '{variant}'. Choose one of the "
            f"published filters, or leave the variant at '{IMPROVED}'."
        )
    return chosen, settings_of(kind, chosen.id, parameters)


def parameters_by_filter(
    methods: Sequence[str], variant: str, parameters: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Each filter's own parameters, with `variant` for those that follow a paper."""
    if variant not in VARIANTS:
        raise BareEarthError(f"There is no variant '{variant}'. Choose from {', '.join(VARIANTS)}.")
    for method, own in parameters.items():
        if method not in methods or not isinstance(own, Mapping):
            raise BareEarthError(
                f"'{method}' is not a chosen filter with its parameters. Give them by filter, "
                'like {"ptd": {"max_angle": 8}}.'
            )
    found = {}
    for method in methods:
        is_published = isinstance(choose_filter(method, {})[1], PublishedSettings)
        shared = {"variant": variant} if is_published else {}
        found[method] = {**shared, **parameters.get(method, {})}
    return found


def title_of(method: str, parameters: dict[str, Any]) -> str:
    """A filter's name with its variant and the parameters that were set, for logs and reports."""
    own = [f"{name} = {value}" for name, value in parameters.items() if name != "variant"]
    variant = [parameters["variant"]] if "variant" in parameters else []
    return ", ".join([get_filter(method).name, *variant, *own])


def settings_of(kind: type[Settings], owner: str, parameters: dict[str, Any]) -> Settings:
    """Checked settings from keyword arguments; `owner` is the id to name in an error."""
    known = [declared.name for declared in parameters_of(kind)]
    for name in parameters:
        if name not in known:
            raise BareEarthError(
                f"'{owner}' has no parameter '{name}'. It has: {', '.join(known)}."
            )
    return kind(**parameters)
