import os
import shutil
import subprocess
import sys
from importlib.metadata import version

import pytest

from scripts.qgis_profile import ROOT


def run(*command, **options):
    """Run a command that must succeed, blind to this checkout and its venv."""
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    done = subprocess.run(
        list(map(str, command)), env=environment, capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def new_venv(folder, *requirements):
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin" / "python", "-m", "pip", "install", "--quiet", "--no-compile", *requirements)
    return folder / "bin"


@pytest.fixture(scope="session")
def repository(tmp_path_factory):
    """A git repository of this tree as it stands, committed or not."""
    folder = tmp_path_factory.mktemp("repository") / "source"
    litter = shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__", "build", "dist")
    shutil.copytree(ROOT, folder, ignore=litter)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org")
    for arguments in (["init"], ["add", "."], ["commit", "-m", "All"]):
        run(*git, *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="session")
def wheel_venv(repository, tmp_path_factory):
    """The programs of a venv that has the wheel, with Dask as new as ours, and no QGIS."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--outdir", folder, repository, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    return new_venv(folder / "venv", f"{wheel}[cluster]", f"distributed=={version('distributed')}")
