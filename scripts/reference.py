"""Write docs/reference.md from the algorithms' own declarations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from bareearth.algorithms.toolbox import algorithm_classes

from .qgis_profile import ROOT

TARGET = ROOT / "docs" / "reference.md"
INTRODUCTION = """# Reference

<!-- Made by `make reference` from the parameter declarations. Do not edit. -->

Every algorithm with its parameters and outputs. In `qgis_process` and in models, a choice is given
by its number. In [Python](python.md), a name is in lower case and a choice is given by its text.
Names in italics are under *Advanced Parameters*. "As published" is a default in that `VARIANT`,
where it differs.
"""


def algorithms() -> list[Any]:
    found = [kind() for kind in algorithm_classes()]
    for algorithm in found:
        algorithm.initAlgorithm()
    return found


def reference() -> str:
    every = algorithms()
    filters = [algorithm for algorithm in every if hasattr(algorithm, "method")]
    names = [{item.name() for item in algorithm.parameterDefinitions()} for algorithm in filters]
    shared = set.intersection(*names) - {"SCREEN_LOW_NOISE"}
    lines = [INTRODUCTION, "## Every filter\n", *_table(filters[0], shared), *_outputs(filters[0])]
    for algorithm in every:
        own = {item.name() for item in algorithm.parameterDefinitions()}
        lines += [
            f"## {algorithm.name()}\n",
            f"`bareearth:{algorithm.name()}`: **{algorithm.displayName()}**.\n",
        ]
        if algorithm in filters:
            lines.append(f"{algorithm.about[0]} [More](filters/{algorithm.name()}.md).\n")
            lines += _table(algorithm, own - shared)
        else:
            lines += [
                *(f"{text}\n" for text in algorithm.about),
                *_table(algorithm, own),
                *_outputs(algorithm),
            ]
    return "\n".join(lines)


def _table(algorithm: Any, names: set[str]) -> Iterator[str]:
    declared = {item.name.upper(): item for item in getattr(algorithm, "core_parameters", ())}
    yield "| name | meaning | values | default |\n|---|---|---|---|"
    for item in algorithm.parameterDefinitions():
        if item.name() in names:
            advanced = item.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced
            name = f"*`{item.name()}`*" if advanced else f"`{item.name()}`"
            meaning = f"**{item.description()}.** {item.help()}"
            default, own = _default(item), declared.get(item.name())
            if own and own.published != own.default:
                default += f"; as published: {_text(own.published)}"
            yield f"| {name} | {meaning} | {_values(item)} | {default} |"
    yield ""


def _values(item: Any) -> str:
    if item.type() == "enum":
        return "; ".join(f"{number} {text}" for number, text in enumerate(item.options()))
    if item.type() == "number":
        return f"{item.minimum():,.10g} to {item.maximum():,.10g}"
    return "output" if item.isDestination() else {"boolean": "true, false"}.get(item.type(), "")


def _default(item: Any) -> str:
    if item.defaultValue() is not None:
        return _text(item.defaultValue())
    return (
        "not set"
        if item.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
        else "required"
    )


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def _outputs(algorithm: Any) -> Iterator[str]:
    results = [
        o for o in algorithm.outputDefinitions() if not algorithm.parameterDefinition(o.name())
    ]
    yield (
        "Further results: "
        + "; ".join(f"`{o.name()}` ({o.description()})" for o in results)
        + ".\n"
    )


if __name__ == "__main__":
    application = QgsApplication([], False)
    TARGET.write_text(reference(), encoding="utf-8")
