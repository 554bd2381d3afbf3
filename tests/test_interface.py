"""What is released keeps working.

``interface.json`` pins the public interface. Add to it, as the second test asks; never change or
remove an entry. ``python -m tests.test_interface`` prints today's interface.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import pytest

from bareearth import core
from bareearth.core.filters.base import FilterResult
from scripts.reference import algorithms

PINNED = Path(__file__).with_name("interface.json")


def interface():
    """Lists that may grow only at their ends, and sets (keys that end in "names") that may grow."""
    found = {
        "core names": sorted(core.__all__),
        "core.FILTER_IDS": list(core.FILTER_IDS),
        "core.UNITS": list(core.UNITS),
    }
    for name, value in [
        *((name, getattr(core, name)) for name in core.__all__),
        ("Found", FilterResult),
    ]:
        if dataclasses.is_dataclass(value):
            properties = [
                key for key, member in vars(value).items() if isinstance(member, property)
            ]
            found[f"core.{name} names"] = sorted(
                [f.name for f in dataclasses.fields(value)] + properties
            )
        elif inspect.isfunction(value):
            arguments = inspect.signature(value).parameters.values()
            found[f"core.{name}()"] = [
                a.name for a in arguments if a.kind is a.POSITIONAL_OR_KEYWORD
            ]
            found[f"core.{name}() names"] = sorted(
                a.name for a in arguments if a.default is not a.empty
            )
            found[f"core.{name}() required"] = " ".join(
                a.name for a in arguments if a.default is a.empty
            )
    for algorithm in algorithms():
        key, parameters = f"bareearth:{algorithm.name()}", algorithm.parameterDefinitions()
        found[f"{key} parameter names"] = sorted(item.name() for item in parameters)
        found[f"{key} output names"] = sorted(item.name() for item in algorithm.outputDefinitions())
        found[f"{key} required"] = " ".join(
            p.name()
            for p in parameters
            if p.defaultValue() is None and not p.flags() & p.Flag.FlagOptional
        )
        # The modeler calls a saved model invalid without these, whatever their defaults.
        found[f"{key} in models, required"] = " ".join(
            p.name()
            for p in parameters
            if not (p.isDestination() or p.flags() & p.Flag.FlagOptional)
        )
        found.update({f"{key} {p.name()}": p.options() for p in parameters if p.type() == "enum"})
    return found


@pytest.fixture(scope="module")
def today(qgis_app):
    return interface()


def test_nothing_pinned_has_changed(today):
    for key, pinned in json.loads(PINNED.read_text()).items():
        if key.endswith("names"):
            assert set(pinned) <= set(today[key]), key
        elif key.endswith("required"):
            assert set(today[key].split()) <= set(pinned.split()), key
        else:
            assert today[key][: len(pinned)] == pinned, key


def test_everything_public_is_pinned(today):
    assert today == json.loads(PINNED.read_text())


if __name__ == "__main__":
    print(
        "{\n"
        + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in interface().items())
        + "\n}"
    )
