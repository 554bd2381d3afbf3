"""The errors that users see."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .parameters import SettingError


class BareEarthError(Exception):
    """Something that the user can fix. The text names the file, the cause and the way out."""


class NoTerrainError(BareEarthError):
    """The ground points are too few, or lie on a line, so that they span no surface."""


def damaged(name: str, cause: str) -> BareEarthError:
    """The error for a file that breaks its format."""
    return BareEarthError(f"'{name}' is damaged: {cause}. Copy or export it again.")


@contextmanager
def as_user_error(name: str = "the cloud") -> Iterator[None]:
    """Turn bad settings, and failures of the disk or the memory, into `BareEarthError`."""
    try:
        yield
    except SettingError as error:
        raise BareEarthError(str(error)) from error
    except OSError as error:
        where = f" ({Path(error.filename).name})" if isinstance(error.filename, str) else ""
        raise BareEarthError(
            f"Reading or writing failed for {name}: {error.strerror or error}{where}. Check that "
            "the disk has room and that no other program holds the files."
        ) from error
    except MemoryError as error:
        raise BareEarthError(
            f"The memory ran out on {name}. Lower the memory budget, or close other programs."
        ) from error


def check_is_file(path: Path) -> None:
    """Refuse an input that is not there."""
    if not path.is_file():
        raise BareEarthError(f"The file '{path}' does not exist. Check its name and folder.")
