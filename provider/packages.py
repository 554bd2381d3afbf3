"""Which Python packages are missing or broken, and what to do about them on this system.

It imports neither QGIS nor the core, since it must work when nothing else does.
"""

from __future__ import annotations

import importlib
import importlib.metadata
import importlib.util
import re
import site
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Package:
    """A package that BareEarth imports.

    Attributes
    ----------
    oldest, below
        The range of releases that work.
    parts
        Compiled modules of it, which can fail although the package itself imports.
    installable
        Whether we may add it. numpy and GDAL must be the ones that QGIS was built with.
    """

    name: str
    oldest: str
    below: str = ""
    parts: tuple[str, ...] = ()
    installable: bool = True

    @property
    def requirement(self) -> str:
        return f"{self.name}>={self.oldest}" + (f",<{self.below}" if self.below else "")


SCIPY_PARTS = ("ndimage", "sparse.csgraph", "spatial", "special")
PACKAGES = {
    "numpy": Package("numpy", "1.20", installable=False),
    "osgeo": Package("gdal", "3.2", parts=("gdal", "osr"), installable=False),
    "scipy": Package("scipy", "1.5", parts=SCIPY_PARTS),
    "laspy": Package("laspy", "2.5", "3"),
    "lazrs": Package("lazrs", "0.6", "1"),
    "matplotlib": Package("matplotlib", "3.3", parts=("figure",)),
    "distributed": Package("distributed", "2024.1"),
}
# How each system gets, or repairs, a package that comes with QGIS.
REMEDIES = {
    "conda": "Run: conda install --force-reinstall -c conda-forge {0}",
    "windows": "In OSGeo4W Setup, choose Advanced Install, and install or reinstall python3-{0}. "
    "If QGIS came from the standalone installer, install its latest release",
    "macos": "Install the latest release of QGIS for macOS, which brings its own {0}",
    "debian": "Run: sudo apt install --reinstall python3-{0}",
    "other": "Install or reinstall Python's {0} with the package manager that QGIS came from",
}
INSTALLER = (
    "Run Processing Toolbox > BareEarth > Setup > Install dependencies (or: qgis_process run "
    "bareearth:installdependencies)."
)


@dataclass(frozen=True)
class Fault:
    """Why a module is of no use. `folder` is where it lies; None if it is missing."""

    module: str
    cause: str
    folder: Path | None = None

    def is_fixed_by_installing(self, target: Path) -> bool:
        """`target` comes last on the path, so a bad package elsewhere would still hide ours."""
        return PACKAGES[self.module].installable and self.folder in (None, target)

    def advice(self, target: Path) -> str:
        """What is wrong and what to do, for a user whose installer writes to `target`."""
        name = PACKAGES[self.module].name
        if self.is_fixed_by_installing(target):
            remedy = INSTALLER
        elif self.module in ("laspy", "lazrs") or self.folder == Path(site.getusersitepackages()):
            remedy = f"Remove {name} from '{self.folder}', restart QGIS, and try again."
        else:
            remedy = REMEDIES[this_system()].format(name) + ". Then restart QGIS."
        return f"BareEarth needs {name}, which {self.cause}. {remedy}"


def this_system() -> str:
    """A key of `REMEDIES`."""
    if (Path(sys.prefix) / "conda-meta").is_dir():
        return "conda"
    if sys.platform in ("win32", "darwin"):
        return "windows" if sys.platform == "win32" else "macos"
    return "debian" if Path("/etc/debian_version").exists() else "other"


def faults_of(modules: Iterable[str]) -> list[Fault]:
    """Import each of these keys of `PACKAGES`, and list what goes wrong."""
    return [fault for fault in map(_fault_of, modules) if fault]


def _fault_of(module: str) -> Fault | None:
    package, folder = PACKAGES[module], _folder_of(module)
    try:
        imported = importlib.import_module(module)
        for part in package.parts:
            importlib.import_module(f"{module}.{part}")
    except Exception as error:  # a broken package can raise anything
        if folder is None:
            return Fault(module, "is missing")
        return Fault(module, f"fails to load ({summary_of(error)})", folder)
    version = _version_of(module, imported)
    if version and _release(version) < _release(package.oldest):
        return Fault(
            module, f"is too old ({version}; it must be {package.oldest} or later)", folder
        )
    return None


def summary_of(error: Exception) -> str:
    """An error on one short line. numpy's and the linker's fill a screen."""
    text = " ".join(str(error).split())
    return f"{type(error).__name__}: {text[:200]}{'...' if len(text) > 200 else ''}"


def _folder_of(module: str) -> Path | None:
    """The entry of ``sys.path`` that has it. A bare folder that was left behind does not count."""
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(module)
        if spec and spec.origin:
            return Path(spec.origin).parents[1 if spec.submodule_search_locations else 0]
    return None


def _version_of(module: str, imported: object) -> str | None:
    with suppress(importlib.metadata.PackageNotFoundError):
        return getattr(imported, "__version__", None) or importlib.metadata.version(module)
    return None


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]
