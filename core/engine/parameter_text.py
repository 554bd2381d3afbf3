"""Filters' parameters as one line of text, such as "MAX_WINDOW=40 ptd.WHOLE_WINDOWS=false"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..errors import BareEarthError, as_user_error
from ..filters import FILTER_IDS, get_filter
from ..parameters import parameters_of
from .methods import choose_filter

WORDS = {"true": True, "yes": True, "false": False, "no": False, "automatic": None}

ByFilter = dict[str, dict[str, Any]]


def parse_by_filter(methods: Sequence[str], text: str) -> ByFilter:
    """Each filter's checked parameters. A name without an id is for all filters that have it.

    >>> parse_by_filter(["ptd", "oba"], "MAX_BUILDING_SIZE=60 ptd.MAX_ANGLE=8")
    {'ptd': {'max_building_size': 60.0, 'max_angle': 8.0}, 'oba': {'max_building_size': 60.0}}
    """
    shared: ByFilter = {method: {} for method in methods}
    own: ByFilter = {method: {} for method in methods}
    for pair in re.findall(r"[^\s,;]+", re.sub(r"\s*=\s*", "=", text)):
        method, name, value = _split(pair)
        if method in methods:
            own[method][name] = value
        elif method:
            raise BareEarthError(f"'{pair}' is for '{method}', which is not a chosen filter.")
        else:
            for owner in _owners(methods, name):
                shared[owner][name] = value
    parameters = {method: {**shared[method], **own[method]} for method in methods}
    with as_user_error():
        for method in methods:
            choose_filter(method, parameters[method])
    return parameters


def write_by_filter(parameters: ByFilter) -> str:
    """The text that `parse_by_filter` reads back; it has ids only if there are several filters."""
    pairs = []
    for method, values in parameters.items():
        prefix = f"{method}." if len(parameters) > 1 else ""
        for name, value in values.items():
            text = "automatic" if value is None else str(value).lower().removesuffix(".0")
            pairs.append(f"{prefix}{name.upper()}={text}")
    return " ".join(pairs)


def _split(pair: str) -> tuple[str, str, Any]:
    """The filter's id or "", the parameter's name, and its value."""
    key, _, value = pair.lower().lstrip("-").partition("=")
    method, _, name = key.rpartition(".")
    if name == "variant":
        raise BareEarthError("Choose the variant with VARIANT, not among the filter parameters.")
    try:
        return method, name, WORDS[value] if value in WORDS else float(value)
    except ValueError:
        raise BareEarthError(
            f"'{pair}' is not a parameter and its value. Write them like MAX_WINDOW=40.5, "
            "separated by spaces."
        ) from None


def _owners(methods: Sequence[str], name: str) -> Sequence[str]:
    """The filters that have a parameter. A lone filter gets it anyway, to list what it has."""
    if len(methods) == 1:
        return methods
    owners = [
        method
        for method in methods
        if method in FILTER_IDS
        and any(item.name == name for item in parameters_of(get_filter(method).settings))
    ]
    if not owners:
        raise BareEarthError(f"None of the chosen filters has a parameter '{name}'.")
    return owners
