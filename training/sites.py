"""Which files may be trained on, and which of them show the same place."""

from __future__ import annotations

from pathlib import Path

from benchmarks import datasets

GENERATED = "generated"
UNLICENSED = ("fr_ign_corsica_cliff",)
SAME_SITE = {"fr_ign_upland_forest": "fr_ign_mountain_forest"}  # 2.5 km apart


def is_isprs(name: str) -> bool:
    """Whether a file or a site is of the ISPRS filter test."""
    return name.startswith("samp")


def site_of(name: str) -> str:
    """The site of a reference file: ISPRS samples share one if their first digits are the same."""
    return name[:5] if is_isprs(name) else SAME_SITE.get(name, name)


def scored_paths() -> list[Path]:
    """The files that are trained on, and also scored by models that were not."""
    return [*datasets.isprs_paths(), *datasets.survey_paths()]


def scored_sites() -> list[str]:
    return sorted({site_of(path.stem) for path in scored_paths()})


def training_paths() -> list[Path]:
    paths = [*scored_paths(), *datasets.tile_paths("train")]
    return [path for path in paths if path.stem not in UNLICENSED]
