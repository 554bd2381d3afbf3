"""Filter points held in arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..cloud.classes import Label
from ..cloud.islands import find_islands, to_local
from ..cloud.returns import Returns, echoes_of, is_last
from ..cloud.store import PointBatch, PointStore
from ..engine.methods import choose_filter, ground_method
from ..engine.runner import Engine
from ..errors import BareEarthError, as_user_error
from ..filters.base import FilterResult, Outline, Points
from ..io.crs.spatial_reference import check_extent
from ..monitor import Monitor
from ..options import DEFAULT_MEMORY, Resources


def classify(
    xyz: np.ndarray,
    method: str = "auto",
    *,
    return_number: np.ndarray | None = None,
    number_of_returns: np.ndarray | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
    **parameters: Any,
) -> np.ndarray:
    """Say which points are ground.

    Parameters
    ----------
    xyz : (n, 3)
        Metres, with z up. Rows that are not finite are never ground.
    method
        A filter's id. Start with "auto", which has nothing to tune.
    return_number, number_of_returns : (n,), optional
        Give both if you have them: they help in forest.
    memory, threads
        Working memory in megabytes, past which the cloud is tiled; the most threads to use.
    monitor
        For progress, messages and cancelling.
    **parameters
        The filter's own, as listed in docs/reference.md.

    Returns
    -------
    (n,) bool

    Examples
    --------
    >>> from bareearth.core.scenes import Scene
    >>> scene = Scene.bare(size=60).with_house(30, 30)
    >>> ground = classify(scene.xyz, method="asf", max_window=30)
    >>> bool(ground[~scene.ground].any())
    False
    """
    return find_ground(
        xyz,
        method,
        return_number=return_number,
        number_of_returns=number_of_returns,
        memory=memory,
        threads=threads,
        monitor=monitor,
        **parameters,
    ).ground


def find_ground(
    xyz: np.ndarray,
    method: str = "auto",
    *,
    return_number: np.ndarray | None = None,
    number_of_returns: np.ndarray | None = None,
    memory: int = DEFAULT_MEMORY,
    threads: int | None = None,
    monitor: Monitor | None = None,
    outlines: bool = False,
    **parameters: Any,
) -> FilterResult:
    """Like `classify`, with all that the filter found.

    The result has `ground`, `low_noise`, `high_noise`, the `dimensions` that the parameters switch
    on, and, if
    `outlines` is true and the filter traces objects, a function that gives them.
    """
    with as_user_error():
        chosen, settings = choose_filter(method, parameters)
        monitor = Resources(memory, threads).watched_by(monitor)
        xyz, returns, store = _checked(xyz), Returns(), PointStore()
        tags = _tags(len(xyz), return_number, number_of_returns, returns)
        points = PointBatch(xyz, np.arange(len(xyz)), tags).select(np.isfinite(xyz.T).all(axis=0))
        check_extent("xyz", points.xyz)
        store.add(points)
        if warning := returns.warning():
            monitor.warn(warning)

        labels = np.zeros(len(xyz), dtype=np.uint8)
        dimensions: dict[str, np.ndarray] = {
            name: np.zeros(len(xyz), kind) for name, kind in settings.dimensions().items()
        }
        traced: list[Outline] = []
        engine = Engine(
            ground_method(chosen, settings), memory, returns.usable, with_outlines=outlines
        )
        for result in engine.run(find_islands(store), monitor):
            labels[result.places] = result.labels
            for name, values in result.dimensions.items():
                dimensions[name][result.places] = values
            traced += result.outlines
    return FilterResult(
        ground=labels == Label.GROUND,
        low_noise=labels == Label.LOW_NOISE,
        high_noise=labels == Label.HIGH_NOISE,
        dimensions=dimensions,
        outlines=traced.copy if outlines and chosen.has_outlines else None,
    )


def local_points(xyz: np.ndarray, number: Any = None, count: Any = None) -> Points:
    """A compact cloud as a filter would be given it, before any point is set aside."""
    xyz, store = _checked(xyz), PointStore()
    tags = _tags(len(xyz), number, count, Returns())
    store.add(PointBatch(xyz, np.arange(len(xyz)), tags))
    spacing = find_islands(store)[0].spacing(is_last)
    return Points(to_local(xyz, xyz.min(axis=0)), is_last(tags), echoes_of(tags), spacing)


def _checked(xyz: Any) -> np.ndarray:
    try:
        array = np.asarray(xyz, dtype=np.float64, order="F")
    except (TypeError, ValueError) as error:
        raise BareEarthError(f"xyz must be an array of numbers ({error}).") from error
    if array.ndim != 2 or array.shape[1] != 3:
        raise BareEarthError(f"xyz must have the shape (n, 3), not {array.shape}.")
    return array


def _tags(length: int, number: Any, count: Any, returns: Returns) -> np.ndarray:
    if number is None and count is None:
        return np.ones(length, dtype=np.uint8)
    number, count = np.asarray(number), np.asarray(count)
    if number.shape != (length,) or count.shape != (length,):
        raise BareEarthError("Give return_number and number_of_returns both, one for each point.")
    return returns.tags(number, count)
