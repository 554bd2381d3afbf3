"""The Python packages that QGIS lacks, in the user's profile.

They have a folder of their own at the end of ``sys.path``, so they can never shadow a package
of QGIS: replacing its numpy or scipy crashes it.
"""

from __future__ import annotations

import importlib
import sys
import sysconfig
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException

from . import installer
from .packages import faults_of, summary_of
from .presentation import tr

# The toolbox stays empty without these. The others are imported when a run needs them.
NEEDED_TO_LOAD = ("numpy", "osgeo", "scipy")
NEEDED_TO_RUN = ("laspy", "lazrs", "matplotlib")

# What `lacking_from_qgis` says. It is kept, since a second import of a broken package fails in
# another, misleading way.
_advice: str | None = None


def packages_folder() -> Path:
    """One for each Python, since a profile outlives QGIS upgrades and lazrs is compiled."""
    python = f"python{installer.VERSION}-{sysconfig.get_platform()}"
    return Path(QgsApplication.qgisSettingsDirPath()) / "python" / "bareearth-packages" / python


def activate() -> None:
    """Put our folder on the path, and look at the packages afresh."""
    global _advice
    if str(packages_folder()) not in sys.path:
        sys.path.append(str(packages_folder()))
    sys.path_importer_cache.pop(str(packages_folder()), None)
    importlib.invalidate_caches()
    _advice = None


def deactivate() -> None:
    with suppress(ValueError):
        sys.path.remove(str(packages_folder()))


def missing(modules: Sequence[str]) -> list[str]:
    """Those of the modules that are absent, too old or broken."""
    return [fault.module for fault in faults_of(modules)]


def lacking_from_qgis() -> str:
    """Why the algorithms cannot be loaded, and what to do on this system; empty if they can."""
    global _advice
    if _advice is None:
        faults = faults_of(NEEDED_TO_LOAD)
        _advice = faults[0].advice(packages_folder()) if faults else ""
    return _advice


def note_failure(error: Exception) -> None:
    """Have `lacking_from_qgis` report an error in loading the algorithms themselves."""
    global _advice
    _advice = tr(
        "BareEarth could not load its algorithms ({0}). Reinstall the plugin. If that does not "
        "help, update QGIS, and report this with the text of Help > About."
    ).format(summary_of(error))


def install_missing(
    modules: Sequence[str], log: Callable[[str], None], cancelled: Callable[[], bool]
) -> list[str]:
    """Install those of the modules that are missing, and list them.

    Raises `QgsProcessingException` with advice if one of them is still of no use afterwards.
    """
    folder = packages_folder()
    if not all(fault.is_fixed_by_installing(folder) for fault in faults_of(NEEDED_TO_LOAD)):
        raise QgsProcessingException(lacking_from_qgis())
    wanted = [fault.module for fault in faults_of(modules) if fault.is_fixed_by_installing(folder)]
    if wanted:
        log(tr("Installing {0} into {1}").format(", ".join(wanted), folder))
        try:
            installer.install(wanted, folder, log, cancelled)
        except installer.InstallError as error:
            raise QgsProcessingException(str(error)) from None
        for name in [name for name in sys.modules if name.split(".")[0] in wanted]:
            del sys.modules[name]  # what a broken or older release left there
        activate()
    if remaining := faults_of(modules):
        fault = remaining[0]
        if fault.module in wanted:
            advice = tr(
                "{0} was installed, but {1}. Restart QGIS; if that does not help, update it."
            )
            raise QgsProcessingException(advice.format(fault.module, fault.cause))
        raise QgsProcessingException(fault.advice(folder))
    if lacking_from_qgis():
        raise QgsProcessingException(lacking_from_qgis())
    return wanted
