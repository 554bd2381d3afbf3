"""Group suspect cells into places, each with a reason, a height and a rank."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from ...engine.fixes import ACTION_FIELD, CLASSIFY, REMOVE, RESTORE
from ...geometry.grid import cell_minimum
from ...geometry.morphology import dilate, erode
from ...geometry.tracing import trace_regions
from .cells import ReviewCells
from .features import WIDEST_BRIDGE, bulges, terrain_segments, width_between_water

BRIDGE, PATCH, BUMP, SPIKE, PIT = "bridge", "raised patch", "bump", "spike", "pit"
CREST, GAP, UNSURE = "cut crest", "wide gap", "low confidence"
# By kind: the reason in words, and the action that would fix it.
KINDS = {
    BRIDGE: ("Ground that spans water: a bridge?", REMOVE),
    PATCH: ("Raised flat patch: a roof or a deck?", REMOVE),
    BUMP: ("Raised, uneven patch: plants or an object?", REMOVE),
    SPIKE: ("Spike: a plant, a wall or a vehicle?", REMOVE),
    PIT: ("Pit: low noise?", REMOVE),
    CREST: ("Cut crest: a bank, a heap or a rock?", RESTORE),
    GAP: ("Wide gap without ground: the terrain is interpolated", CLASSIFY),
    UNSURE: ("Low confidence: the filter is unsure here", CLASSIFY),
}
BLUNDER = 1.0  # m
LEAST_CHANCE, LIKELY = 0.001, 0.2  # never listed below the first, and always from the second
AREA_SHARE, GAP_SHARE = 0.045, 0.005  # of the land; likely blunders may take more
LEAST_ALLOWANCE = 60  # cells, so that a small cloud has room for a place of each kind
LEAST_EXPECTED = 0.01  # cells with a blunder, in a place
PIT_CHANCE, WIDE_GAP = 0.3, 8.0  # m from the nearest ground
CREDIBLE = 0.15  # chance, from which a place suggests that its ground be removed or restored
SPIKE_CELLS, GAP_CELLS = 6, 6  # the most for a spike, and the fewest for a gap
FAINT_RIM = 0.03  # of a place's highest chance
ROOF_FALLING = 0.7  # share of a roof's edge that steps down
SPREAD = 1.0  # cells by which a chance is spread to its neighbours
PLACES, PLACES_PER_SQUARE_KM, MOST_PLACES = 150, 400, 5000


@dataclass(frozen=True)
class Place:
    """A place to check.

    Attributes
    ----------
    rings
        Closed, (k, 2), in the cloud's units; the outer one first.
    kind
        A key of `KINDS`.
    height, area
        In metres and square metres: how far the terrain may be too high (positive) or too low.
    score
        The area that is expected to be wrong, weighted by the height.
    action
        One of the fix's. Where a blunder is unlikely, it is the harmless "classify".
    rank
        From 1, by score.
    """

    rings: list[np.ndarray]
    kind: str
    height: float
    area: float
    score: float
    action: str
    rank: int = 0

    @property
    def reason(self) -> str:
        return KINDS[self.kind][0]

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        properties = {
            "rank": self.rank,
            "reason": self.reason,
            "height_m": round(self.height, 2),
            "area_m2": round(self.area, 1),
            ACTION_FIELD: self.action,
            "kind": self.kind,
        }
        geometry = {"type": "Polygon", "coordinates": [ring.tolist() for ring in self.rings]}
        return {"type": "Feature", "id": self.rank, "geometry": geometry, "properties": properties}


def ranked(places: Iterable[Place], land: float) -> list[Place]:
    """The worst places of `land` square metres, in order."""
    most = int(np.clip(land / 1e6 * PLACES_PER_SQUARE_KM, PLACES, MOST_PLACES))
    ordered = sorted(places, key=lambda place: (-place.score, *place.rings[0][0]))
    # Gaps come last, and must not all fall off the end of the list.
    gaps = [place for place in ordered if place.kind == GAP][: most // 10]
    others = [place for place in ordered if place.kind != GAP][: most - len(gaps)]
    return [replace(place, rank=rank) for rank, place in enumerate([*others, *gaps], 1)]


def find_places(
    cells: ReviewCells, chances: np.ndarray, doubt: np.ndarray | None, own: np.ndarray, width: float
) -> list[Place]:
    """The places of a block, in metres.

    Parameters
    ----------
    chances, doubt
        As from `blunder_chances`, and a raster of the chance that the filter gives a blunder.
    own, width
        Mask of the block without its buffer, and the buffer's width. A small place belongs to the
        block that has its middle; a large one is cut at the edge.
    """
    both = _with_whole_roofs(cells, chances[0]), chances[1]
    kept, cut = (np.maximum(each, ndimage.gaussian_filter(each, SPREAD)) for each in both)
    depth = _pit_depths(cells)
    by_shape = np.maximum(kept + cut, np.where(depth > 0, PIT_CHANCE, 0))
    chance = by_shape if doubt is None else _joined(by_shape, doubt)
    land = own & cells.has_land
    priority = chance + (by_shape > LIKELY)
    suspect = priority > np.clip(_limit(priority[own], land.sum(), AREA_SHARE), LEAST_CHANCE, 1)
    is_pit = depth > 0
    is_kept = suspect & ~is_pit & (ndimage.uniform_filter(kept - cut, 3) > 0)
    is_cut = suspect & ~is_pit & ~is_kept
    is_kept = _trimmed(is_kept, kept)
    describer = _Describer(cells, by_shape, chance, depth)
    masks = {PATCH: is_kept, CREST: is_cut, PIT: is_pit, GAP: _gaps(cells, own) & ~suspect}
    places: list[Place] = []
    for family, mask in masks.items():
        labels = _owned(ndimage.label(mask)[0], own, width / 2 / cells.grid.size)
        places += describer.places(family, labels)
    return places


def _with_whole_roofs(cells: ReviewCells, kept: np.ndarray) -> np.ndarray:
    """The middle of a large roof looks like land, so it gets the chance of the roof's edges."""
    labels, rim, drops = cells.shared(terrain_segments)
    owners, count = labels[rim], labels.max() + 1
    edges = np.bincount(owners, minlength=count) + 1
    falling = np.bincount(owners, drops > 0, count) / edges
    chance = np.bincount(owners, kept.ravel()[rim], count) / edges
    of_roofs = np.where((falling > ROOF_FALLING) & (chance > CREDIBLE), chance, 0)
    of_roofs[of_roofs > 0] += LIKELY
    return np.maximum(kept, of_roofs.clip(max=1)[labels].reshape(kept.shape))


def _joined(by_shape: np.ndarray, doubt: np.ndarray) -> np.ndarray:
    """Two opinions. A weak one counts if the other agrees. The filter's is spread more widely."""
    return np.maximum(np.sqrt(by_shape * doubt), np.maximum(by_shape**2, doubt / 10))


def _trimmed(mask: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Without the faint rims of credible places, where a fix would remove good ground."""
    labels, count = ndimage.label(mask)
    peaks = -cell_minimum(labels[mask], -kept[mask], count + 1)
    return mask & (kept >= np.where(peaks >= CREDIBLE, peaks * FAINT_RIM, 0)[labels])


def _limit(values: np.ndarray, land_cells: int, share: float) -> float:
    """The value that no more than this share of the land exceeds."""
    allowed = max(int(share * land_cells), LEAST_ALLOWANCE)
    return float(np.partition(values, -allowed)[-allowed]) if allowed < len(values) else 0.0


def _pit_depths(cells: ReviewCells) -> np.ndarray:
    """How far each cell's ground lies below that on all sides; 0 unless that is a blunder."""
    terrain = cells.terrain
    depth = -np.minimum(bulges(terrain, terrain, 1)[1], bulges(terrain, terrain, 2)[1])
    usual = ndimage.uniform_filter(np.abs(terrain - ndimage.uniform_filter(terrain, 3)), 15)
    is_low = dilate(terrain, 1) - terrain > BLUNDER / 2
    is_pit = cells.has_ground & is_low & (depth > np.maximum(BLUNDER, 12 * usual))
    return np.where(is_pit & (terrain < erode(terrain, 2) + depth / 2), depth, 0)


def _gaps(cells: ReviewCells, own: np.ndarray) -> np.ndarray:
    """Mask of the middles of the wide gaps in the ground that are neither roofs nor water."""
    size = cells.grid.size
    distance = ndimage.distance_transform_edt(~cells.has_ground & ~cells.has_water) * size
    inside = ndimage.binary_fill_holes(dilate(cells.has_land.astype(np.float32), 1) > 0)
    wide = inside & (distance > max(WIDE_GAP, 3 * size))
    labels, count = ndimage.label(wide)
    is_thin = cells.other_top - cells.other < size
    on_roof = is_thin & (cells.other - cells.terrain > 2 * BLUNDER)
    roofs, areas = (np.bincount(labels[mask], minlength=count + 1) for mask in (on_roof, wide))
    wide &= (2 * roofs < areas)[labels]
    return wide & (distance > _limit(distance[wide & own], (own & inside).sum(), GAP_SHARE))


def _owned(labels: np.ndarray, own: np.ndarray, small: float) -> np.ndarray:
    """The regions that are this block's, numbered anew. `small` is in cells."""
    keeps_all, keeps_part = np.zeros((2, labels.max() + 1), dtype=bool)
    for label, spans in enumerate(ndimage.find_objects(labels), 1):
        keeps_part[label] = max(span.stop - span.start for span in spans) > small
        middle = tuple((span.start + span.stop - 1) // 2 for span in spans)
        keeps_all[label] = not keeps_part[label] and own[middle]
    return ndimage.label(keeps_all[labels] | (keeps_part[labels] & own))[0]


class _Describer:
    """Says what is the matter with each region."""

    def __init__(
        self, cells: ReviewCells, by_shape: np.ndarray, chance: np.ndarray, depth: np.ndarray
    ) -> None:
        self._cells, self._by_shape, self._chance, self._depth = cells, by_shape, chance, depth
        self._over_water = cells.shared(width_between_water) <= 2 * WIDEST_BRIDGE

    def places(self, family: str, labels: np.ndarray) -> Iterator[Place]:
        expected = np.bincount(labels.ravel(), self._chance.ravel())
        areas = np.bincount(labels.ravel())
        is_listed = areas >= GAP_CELLS if family == GAP else expected >= LEAST_EXPECTED
        labels = np.where(is_listed[labels], labels, 0)
        spans, cell_area = ndimage.find_objects(labels), self._cells.grid.size**2
        for label, rings in trace_regions(labels, self._cells.grid).items():
            window = tuple(slice(max(s.start - 3, 0), s.stop + 3) for s in spans[label - 1])
            inside = labels[window] == label
            kind, height = self._describe(family, window, inside)
            area = float(inside.sum() * cell_area)
            score = expected[label] * cell_area * np.sqrt(max(abs(height), BLUNDER))
            is_credible = kind == BRIDGE or self._by_shape[window][inside].max() >= CREDIBLE
            action = KINDS[kind][1] if is_credible else CLASSIFY
            yield Place(rings, kind, height, area, area if kind == GAP else float(score), action)

    def _describe(self, family: str, window: Any, inside: np.ndarray) -> tuple[str, float]:
        if family == GAP:
            return GAP, 0.0
        if family == PIT:
            return PIT, -float(self._depth[window][inside].max())
        cells, by_shape = self._cells, self._by_shape[window]
        core = inside & (by_shape >= by_shape[inside].max() / 3)
        if family == CREST:
            lost = (cells.other[window] - cells.terrain[window])[core]
            lost = lost[np.isfinite(lost)]
            kind, height = CREST, -max(float(np.percentile(lost, 75)), 0) if len(lost) else 0.0
        else:
            kind, height = self._raised(window, core)
        is_faint = by_shape[inside].max() < min(CREDIBLE, self._chance[window][inside].max())
        return UNSURE if is_faint and kind != BRIDGE else kind, height

    def _raised(self, window: Any, core: np.ndarray) -> tuple[str, float]:
        """Heights are over a plane through the terrain around the place."""
        terrain = self._cells.terrain[window]
        top = np.fmax(terrain, self._cells.ground_top[window])
        around = ~ndimage.binary_dilation(core) & ndimage.binary_dilation(core, iterations=3)
        around = around if around.any() else np.ones_like(core)
        terms = np.stack([np.ones(core.shape), *np.indices(core.shape)], axis=-1)
        plane = terms @ np.linalg.lstsq(terms[around], terrain[around], rcond=None)[0]
        over = (top - plane)[core]
        height = max(float(np.percentile(over, 90)), 0.0)
        if core.sum() <= SPIKE_CELLS:
            return SPIKE, max(float(over.max()), 0.0)
        if self._over_water[window][core].mean() > 0.5:
            return BRIDGE, height
        bends = np.abs(ndimage.laplace(top))[core]
        return PATCH if np.percentile(bends, 30) < 0.2 * self._cells.grid.size else BUMP, height
