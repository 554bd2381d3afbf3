"""The one declaration of a parameter, from which widgets, checks, help and docs are made."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from numbers import Real
from typing import Any


class SettingError(ValueError):
    """A parameter has a value that it cannot take."""


@dataclass(frozen=True)
class Parameter:
    """What `parameter` declared, with the field's name and type (bool, int, float or str)."""

    label: str
    help: str
    default: Any
    symbol: str = ""
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    automatic: str = ""
    advanced: bool = False
    off: Any = None
    paper: Any = None
    paper_note: str = ""
    added: bool = False
    name: str = ""
    kind: type = float

    @property
    def is_departure(self) -> bool:
        return self.off is not None

    @property
    def published(self) -> Any:
        """The default in the variant "as published"."""
        if self.is_departure:
            return self.off
        return self.default if self.paper is None else self.paper

    @property
    def title(self) -> str:
        """The label with the paper's symbol."""
        return f"{self.label} ({self.symbol})" if self.symbol else self.label

    def text_of(self, value: Any) -> str:
        """A value as the log shows it, with its unit."""
        if value is None:
            return "automatic"
        if self.kind is bool:
            return "yes" if value else "no"
        if self.kind is str:
            return value
        digits = 4 if abs(value) < 100 else 7
        return f"{value:.{digits}g} {self.unit}".strip()

    def checked(self, value: Any) -> Any:
        """The value as this parameter's type; `SettingError` if it does not fit."""
        if value is None and self.automatic:
            return None
        if self.kind is bool:
            fits, wanted = value in (True, False), "true or false"
        elif self.kind is str:
            fits, wanted = value in self.choices, "one of " + ", ".join(self.choices)
        else:
            fits = isinstance(value, Real) and self._in_range(float(value))
            fits = fits and (self.kind is float or value == int(value))
            number = "a number" if self.kind is float else "a whole number"
            wanted = f"{number} from {self.low:g} to {self.high:g} {self.unit}".strip()
        if not fits:
            raise SettingError(f"{self.title} [{self.name}] must be {wanted}, not {value!r}.")
        return self.kind(value)

    def _in_range(self, value: float) -> bool:
        return self.low is not None and self.high is not None and self.low <= value <= self.high


def parameter(default: Any, label: str, help: str, **details: Any) -> Any:
    """Declare a field of a settings dataclass.

    Parameters
    ----------
    default
        None if the value follows from the cloud; `automatic` then says how.
    label, help
        For the widget, and advice on choosing the value.
    symbol, unit
        The paper's symbol, and "m", "°" or the like.
    low, high
        The range, which every number needs.
    choices
        For text: the values allowed. Their order is public, so add new ones at the end.
    advanced
        Whether few users need it.
    off
        Marks a departure from the paper: the value that gives the paper's behaviour.
    paper, paper_note
        For any other parameter of a published filter: the paper's value, and what the paper says
        if that is not just one value.
    added
        Marks a parameter that came after its algorithm's release, so that saved models lack it.
    """
    declared = Parameter(label, help, default, **details)
    return dataclasses.field(default=default, metadata={"parameter": declared})


def parameters_of(settings: Any) -> list[Parameter]:
    """The parameters of a settings dataclass or instance: the common ones, then the advanced."""
    kinds = {"bool": bool, "int": int, "float": float, "str": str}
    declared = [
        dataclasses.replace(
            field.metadata["parameter"], name=field.name, kind=kinds[str(field.type).split()[0]]
        )
        for field in dataclasses.fields(settings)
    ]
    return sorted(declared, key=lambda item: item.advanced)


@dataclass(frozen=True)
class ParameterSet:
    """Base of dataclasses whose fields are all made by `parameter`; checks them."""

    def __post_init__(self) -> None:
        for declared in parameters_of(self):
            object.__setattr__(self, declared.name, declared.checked(getattr(self, declared.name)))

    def described(self) -> list[tuple[str, str]]:
        """Title and value of each parameter, as text."""
        return [
            (item.title, item.text_of(getattr(self, item.name))) for item in parameters_of(self)
        ]
