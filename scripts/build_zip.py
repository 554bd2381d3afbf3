"""Write ``dist/bareearth-VERSION.zip`` for the QGIS plugin repository. Needs only Python."""

from __future__ import annotations

import sys
import zipfile
from configparser import ConfigParser
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = (
    "__init__.py",
    "plugin.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "algorithms/*.py",
    "provider/*.py",
    "core/**/*.py",
    "core/**/*.npz",
    "icons/*.svg",
    "models/*.model3",
    "models/*.qml",
    "docs/**/*.md",
    "docs/images/*",
)


def build_zip(folder: Path) -> Path:
    """The same sources give the same bytes."""
    metadata = ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"bareearth-{metadata['general']['version']}.zip"
    partial = target.with_suffix(".partial")
    with zipfile.ZipFile(partial, "w") as archive:
        for path in sorted(path for pattern in SHIPPED for path in ROOT.glob(pattern)):
            entry = zipfile.ZipInfo(f"bareearth/{path.relative_to(ROOT).as_posix()}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
    return partial.replace(target)


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
