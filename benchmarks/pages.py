"""Put measured tables into the docs."""

from __future__ import annotations

import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import scipy

from bareearth.core.monitor import available_threads

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "benchmarks" / "results"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown, with all columns but the first aligned right."""
    lines = [headings, ["---"] + ["--:"] * (len(headings) - 1), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(page: str, name: str, text: str) -> None:
    """Replace what stands between ``<!-- name -->`` and ``<!-- end -->`` in a page under docs/."""
    path = ROOT / "docs" / page
    pattern = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    filled, count = pattern.subn(lambda _: text + "\n", path.read_text(encoding="utf-8"), 1)
    if not count:
        raise SystemExit(f"{path} has no place called {name}.")
    path.write_text(filled, encoding="utf-8")
    print(text, end="\n\n", flush=True)


def machine() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{available_threads()} cores of {cpu[1] if cpu else platform.machine()}; Python "
        f"{platform.python_version()}, numpy {np.__version__}, scipy {scipy.__version__}."
    )
