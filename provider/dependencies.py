"""Install the Python packages that QGIS lacks, into the user's profile.

They go into a folder of their own at the end of ``sys.path``, so they can never shadow a package
of QGIS: replacing its numpy or scipy crashes it.
"""

from __future__ import annotations

import importlib
import importlib.util
import os
import shutil
import subprocess  # runs only QGIS's own Python, without a shell  # nosec B404
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException

from .presentation import tr

# By module. The first two need only numpy, so pip is not asked for what they depend on.
REQUIREMENTS = {
    "laspy": "laspy>=2.5,<3",
    "lazrs": "lazrs>=0.6,<1",
    "matplotlib": "matplotlib>=3.5",
    "distributed": "distributed>=2024.1",
}
SELF_CONTAINED = ("laspy", "lazrs")
QGIS_OWN = ("numpy", "scipy")
VERSION = "{}.{}".format(*sys.version_info)
NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def packages_folder() -> Path:
    """One for each Python, since a profile outlives QGIS upgrades and lazrs is compiled."""
    python = f"python{VERSION}-{sysconfig.get_platform()}"
    return Path(QgsApplication.qgisSettingsDirPath()) / "python" / "bareearth-packages" / python


def activate() -> None:
    if str(packages_folder()) not in sys.path:
        sys.path.append(str(packages_folder()))
    sys.path_importer_cache.pop(str(packages_folder()), None)
    importlib.invalidate_caches()


def deactivate() -> None:
    with suppress(ValueError):
        sys.path.remove(str(packages_folder()))


def missing(modules: Sequence[str]) -> list[str]:
    return [module for module in modules if importlib.util.find_spec(module) is None]


def lacking_from_qgis() -> str:
    """What to do if numpy or scipy is missing; empty if both are there."""
    absent = missing(QGIS_OWN)
    advice = tr(
        "BareEarth needs {0}, which must come from where QGIS came from. On Debian and Ubuntu: "
        "sudo apt install python3-{0}. In OSGeo4W Setup: the package python3-{0}. Then "
        "restart QGIS."
    )
    return advice.format(absent[0]) if absent else ""


def python_candidates(executable: Path, prefix: Path) -> Iterator[Path]:
    """Where the interpreter may be. On Windows and macOS, ``sys.executable`` is QGIS itself."""
    if executable.name.lower().startswith("python"):
        yield executable
    for folder in (prefix, prefix / "bin", executable.parent, executable.parent / "bin"):
        for name in (f"python{VERSION}", "python3", "python", "python.exe", "python3.exe"):
            yield folder / name


def find_python() -> Path:
    """An interpreter of the version that runs in QGIS, so that compiled packages fit."""
    check = f"import sys; sys.exit('%d.%d' % sys.version_info[:2] != '{VERSION}')"
    for candidate in python_candidates(Path(sys.executable or "."), Path(sys.exec_prefix)):
        if candidate.is_file() and _succeeds([str(candidate), "-c", check]):
            return candidate
    raise QgsProcessingException(
        tr("The Python {0} of QGIS was not found. With any Python {0}, run: {1}").format(
            VERSION, _by_hand()
        )
    )


def find_pip(python: Path) -> list[str]:
    """The command for pip. Without an installed one, pip runs from the wheel that venv brings."""
    library = Path(sysconfig.get_path("stdlib"))
    folders = (Path("/usr/share/python-wheels"), library / "ensurepip" / "_bundled")
    wheels = [[str(wheel / "pip")] for folder in folders for wheel in folder.glob("pip-*.whl")]
    for arguments in (["-m", "pip"], *wheels):
        if _succeeds([str(python), *arguments, "--version"]):
            return [str(python), *arguments]
    raise QgsProcessingException(
        tr(
            "The Python of QGIS has no pip. Install it (Debian and Ubuntu: sudo apt install "
            "python3-pip; OSGeo4W Setup: python3-pip), and run this again."
        )
    )


def install(
    modules: Sequence[str], log: Callable[[str], None], cancelled: Callable[[], bool]
) -> None:
    """Install into a temporary folder, and move the packages over only if all went well."""
    command = [*find_pip(find_python()), "install", "--only-binary=:all:", "--no-input"]
    command += ["--disable-pip-version-check", "--no-warn-conflicts", "--progress-bar=off"]
    if set(modules) <= set(SELF_CONTAINED):
        command.append("--no-deps")
    elif "matplotlib" in modules:  # it must be built for QGIS's numpy
        command.append(f"numpy=={importlib.import_module('numpy').__version__}")
    folder = packages_folder()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
        staged = Path(temporary) / "packages"
        command += ["--target", str(staged), *(REQUIREMENTS[module] for module in modules)]
        if not _run(command, Path(temporary) / "log", log, cancelled):
            raise QgsProcessingException(
                tr(
                    "pip failed; its messages are above. Check the connection and the proxy "
                    "(HTTPS_PROXY), or run by hand: {0}"
                ).format(_by_hand())
            )
        for entry in staged.iterdir():
            if not entry.name.lower().startswith(QGIS_OWN) and entry.name != "bin":
                shutil.rmtree(folder / entry.name, ignore_errors=True)
                entry.replace(folder / entry.name)
    activate()


def _by_hand() -> str:
    return f'python -m pip install --no-deps --target "{packages_folder()}" laspy lazrs'


def _succeeds(command: list[str]) -> bool:
    try:
        done = subprocess.run(  # fixed arguments  # nosec B603
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=30,
            creationflags=NO_WINDOW,
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return done.returncode == 0


def _run(
    command: list[str], output: Path, log: Callable[[str], None], cancelled: Callable[[], bool]
) -> bool:
    """Run a command and pass its lines on. Through a file, since a pipe would block a cancel."""
    # A user's "user = true" would clash with --target.
    environment = {**os.environ, "PIP_USER": "0", "PYTHONIOENCODING": "utf-8"}
    with output.open("wb") as sink, output.open(encoding="utf-8", errors="replace") as lines:
        process = subprocess.Popen(  # fixed arguments  # nosec B603
            command,
            stdin=subprocess.DEVNULL,
            stdout=sink,
            stderr=sink,
            env=environment,
            creationflags=NO_WINDOW,
        )
        while process.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
            for line in lines.readlines():
                log(line.rstrip())
            if cancelled():
                process.kill()
                process.wait()
                raise QgsProcessingException(tr("Cancelled. Nothing was installed."))
    return process.returncode == 0
