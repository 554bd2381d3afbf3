"""Install packages into a folder, with the pip of the Python that QGIS runs. Needs no QGIS."""

from __future__ import annotations

import importlib
import os
import shutil
import subprocess  # runs only QGIS's own Python, without a shell  # nosec B404
import sys
import sysconfig
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread

from .packages import PACKAGES, REMEDIES, this_system

# These need only numpy, so pip is not asked for what they depend on.
SELF_CONTAINED = ("laspy", "lazrs")
VERSION = "{}.{}".format(*sys.version_info)
NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class InstallError(Exception):
    """The text names the cause and the way out."""


def python_candidates(executable: Path, prefix: Path) -> Iterator[Path]:
    """Where the interpreter may be. On Windows and macOS, ``sys.executable`` is QGIS itself."""
    if executable.name.lower().startswith("python"):
        yield executable
    for folder in (prefix, prefix / "bin", executable.parent, executable.parent / "bin"):
        for name in (f"python{VERSION}", "python3", "python", "python.exe", "python3.exe"):
            yield folder / name


def find_python() -> Path | None:
    """An interpreter of the version that runs in QGIS, so that compiled packages fit."""
    check = f"import sys; sys.exit('%d.%d' % sys.version_info[:2] != '{VERSION}')"
    for candidate in python_candidates(Path(sys.executable or "."), Path(sys.exec_prefix)):
        if candidate.is_file() and _succeeds([str(candidate), "-c", check]):
            return candidate
    return None


def find_pip(python: Path) -> list[str]:
    """The command for pip. Without an installed one, pip runs from the wheel that venv brings."""
    library = Path(sysconfig.get_path("stdlib"))
    folders = (Path("/usr/share/python-wheels"), library / "ensurepip" / "_bundled")
    wheels = [[str(wheel / "pip")] for folder in folders for wheel in folder.glob("pip-*.whl")]
    for arguments in (["-m", "pip"], *wheels):
        if _succeeds([str(python), *arguments, "--version"]):
            return [str(python), *arguments]
    remedy = REMEDIES[this_system()].format("pip")
    raise InstallError(f"The Python of QGIS has no pip. {remedy}. Then run this again.")


def install(
    modules: Sequence[str], folder: Path, log: Callable[[str], None], cancelled: Callable[[], bool]
) -> None:
    """Install beside `folder`, and move the packages into it only if all went well."""
    wanted = _pip_arguments(modules)
    by_hand = " ".join(["python -m pip install", *map(_quoted, [*wanted, "--target", str(folder)])])
    python = find_python()
    if python is None:
        raise InstallError(
            f"The Python {VERSION} of QGIS was not found. With any Python {VERSION}, run: {by_hand}"
        )
    command = [*find_pip(python), "install", "--only-binary=:all:", "--no-input"]
    command += ["--disable-pip-version-check", "--no-warn-conflicts", "--progress-bar=off"]
    # Not tempfile's, which hangs on Windows in a folder that cannot be written.
    temporary = folder.with_name(f"partial-{uuid.uuid4().hex[:8]}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        temporary.mkdir()
        command += ["--target", str(temporary / "new"), *wanted]
        if not _run(command, log, cancelled):
            raise InstallError(
                "pip failed; its messages are above. Check the connection and the proxy "
                f"(HTTPS_PROXY), or run by hand: {by_hand}"
            )
        _move_in(temporary, folder, modules)
    except OSError as error:
        raise InstallError(
            f"Nothing can be installed into '{folder}': {error.strerror or error}. Check that you "
            "may write there and that the disk has room; or close QGIS and delete that folder."
        ) from error
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def _pip_arguments(modules: Sequence[str]) -> list[str]:
    requirements = [PACKAGES[module].requirement for module in modules]
    if set(modules) <= set(SELF_CONTAINED):
        return ["--no-deps", *requirements]
    if {"scipy", "matplotlib"} & set(modules):  # releases that were built for QGIS's numpy
        requirements.append(f"numpy=={importlib.import_module('numpy').__version__}")
    return requirements


def _quoted(argument: str) -> str:
    return argument if argument.startswith("--") else f'"{argument}"'


def _move_in(temporary: Path, folder: Path, modules: Sequence[str]) -> None:
    """Swap the new packages for those in `folder`. The numpy that pip fetched is left behind."""
    new = [entry for entry in (temporary / "new").iterdir() if entry.name != "bin"]
    new = [entry for entry in new if not entry.name.lower().startswith("numpy")]
    for package in {entry.name.split("-")[0] for entry in new}:
        try:
            for old in [*folder.glob(package), *folder.glob(f"{package}-*")]:
                old.replace(temporary / old.name)
        except PermissionError:  # Windows: QGIS has it in use, so it works
            if package in modules:
                raise
    for entry in new:
        if not (folder / entry.name).exists():
            entry.replace(folder / entry.name)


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


def _run(command: list[str], log: Callable[[str], None], cancelled: Callable[[], bool]) -> bool:
    """Run a command and pass its lines on. A thread reads them, so that a cancel answers."""
    # A user's "user = true" would clash with --target.
    environment = {**os.environ, "PIP_USER": "0", "PYTHONIOENCODING": "utf-8"}
    process = subprocess.Popen(  # fixed arguments  # nosec B603
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment,
        encoding="utf-8",
        errors="replace",
        creationflags=NO_WINDOW,
    )
    lines: SimpleQueue[str] = SimpleQueue()

    def read() -> None:
        with process:
            for line in process.stdout or ():
                lines.put(line.rstrip())

    reader = Thread(target=read, daemon=True)
    reader.start()
    while reader.is_alive() or not lines.empty():
        with suppress(Empty):
            log(lines.get(timeout=0.2))
        if cancelled():
            process.kill()
            process.wait()
            raise InstallError("Cancelled. Nothing was installed.")
    return process.returncode == 0
