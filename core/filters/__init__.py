"""The ground filters: arrays in, ground mask out. Each module has its `FILTER`."""

from __future__ import annotations

from importlib import import_module

from .base import Filter

# This order is public: it is the order of the filter choices in QGIS. Add new ids at the end.
FILTER_IDS = ("auto", "asf", "sbf", "ptd", "spwt", "em", "oba")


def get_filter(filter_id: str) -> Filter:
    """The filter with one of `FILTER_IDS`."""
    return import_module(f".{filter_id}", __name__).FILTER
