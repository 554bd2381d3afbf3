"""Feed mutated files to our parsers; anything but `BareEarthError` ends the run.

``python -m benchmarks.fuzz [SECONDS [FIRST_SEED]]``. A seed decides the file and its mutations.
"""

from __future__ import annotations

import gzip
import json
import struct
import sys
import tempfile
import time
import zipfile
from collections import Counter
from collections.abc import Iterable
from itertools import count, takewhile
from pathlib import Path

import laspy
import numpy as np

from bareearth import core
from bareearth.core.cloud.classes import class_list
from bareearth.core.engine.parameter_text import parse_by_filter
from bareearth.core.errors import as_user_error
from bareearth.core.io import display
from bareearth.core.io.crs.spatial_reference import locate
from bareearth.core.io.files import open_cloud, save_cloud
from bareearth.core.io.las.compatibility import TYPES
from bareearth.core.io.vpc import read_vpc
from bareearth.core.scenes import Scene
from scripts.scene_files import scene_cloud

BINARY = (b"LASF", b"PK", b"\x1f\x8b")
NUMBERS = (0, 1, 2, 127, 128, 255, 32767, 65535, 2**31, 2**32 - 1, 2**63, 2**64 - 1)
WORDS: tuple[bytes, ...] = (
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b".",
    b"-",
    b"e999",
    b"nan",
    b"\0",
    b"\xff\xfe",
    b"x",
)
WORDS += (b"[]", b"{}", b"null", b"-1", b"1e308", b"9" * 30, b"#", b" ", b"=", "−٣".encode())


def make_samples(folder: Path) -> list[tuple[Path, Path]]:
    """The file to mutate, and the file to open, of each sample."""
    scene = Scene.bare(12, 1)
    old = scene_cloud(scene, version="1.2", point_format=3, crs=None)
    keys = [(1, 1, 0, 5), (1024, 0, 1, 1), (1026, 34737, 5, 0), (3072, 0, 1, 2903)]
    keys += [(3082, 34736, 1, 0), (4099, 0, 1, 9002)]
    for number, data in enumerate((np.array(keys, "<u2").tobytes(), bytes(8), b"name|"), 34735):
        old.vlrs.append(laspy.VLR("LASF_Projection", number, "", data))
    new = scene_cloud(scene, point_format=8)
    new.add_extra_dim(laspy.ExtraBytesParams("width", "f4"))
    new.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("someone", 1, "", b"data")])
    for name, cloud in (("old.las", old), ("old.laz", old), ("new.las", new), ("new.laz", new)):
        cloud.write(folder / name)
    core.classify_file(folder / "new.laz", folder / "new.copc.laz", "oba")
    rows = [f"{x};{y};{z};7;tree".replace(".", ",") for x, y, z in scene.xyz[:9]]
    (folder / "a.csv").write_text("\n".join(["Title", "X;Y;Z;Class;Note", *rows]))
    np.savetxt(folder / "b.xyz", scene.xyz[:9], "%.3f")
    (folder / "c.vpc").write_text(json.dumps({"features": [{"assets": {"data": {"href": "./a"}}}]}))
    _make_other_formats(folder, scene.xyz[:30].round(3))
    (folder / "d.words").write_text("max_window=30 screen_low_noise=no\n7, 9, 17-18")
    samples = [(path, path) for path in sorted(folder.iterdir())]
    ept = display.make_display_copy(folder / "new.las", display.EPT, core.Monitor())
    return [*samples, (ept, ept), (ept.parent / "ept-hierarchy" / "0-0-0-0.json", ept)]


def _make_other_formats(folder: Path, xyz: np.ndarray) -> None:
    """PLY, archives, text with odd lines, and LAS as only some programs write it."""
    properties = "".join(f"property double {axis}\n" for axis in "xyz") + "property uchar red\n"
    header = "ply\nformat {} 1.0\nelement vertex 30\n" + properties + "element face 0\nend_header\n"
    lines = [f"{x} {y} {z} {index}\n" for index, (x, y, z) in enumerate(xyz)]
    (folder / "text.ply").write_bytes((header.format("ascii") + "".join(lines)).encode())
    rows = b"".join(struct.pack("<3dB", *point, 9) for point in xyz)
    (folder / "binary.ply").write_bytes(header.format("binary_little_endian").encode() + rows)
    named = [f"{index} {y} {x} {z} OAK TREE\n" for index, (x, y, z) in enumerate(xyz)]
    titles = "Survey of 12 03 2024\nPoint ID Northing (ft) Easting (ft) Ortho Height Code\n"
    (folder / "e.txt").write_bytes((titles + "".join(named) + "31 1 1 -999 X\nEND").encode())
    (folder / "f.xyz.gz").write_bytes(gzip.compress("".join(lines).encode(), mtime=0))
    archives = {"g.zip": ("old.laz", "a.csv"), "h.zip": ("b.xyz", "a.csv"), "i.vpz": ("c.vpc",)}
    for name, members in archives.items():
        with zipfile.ZipFile(folder / name, "w") as archive:
            for member in members:
                data = (folder / member).read_bytes()
                archive.writestr(zipfile.ZipInfo(member), data, zipfile.ZIP_DEFLATED)

    for name in ("old.laz", "new.laz"):  # as from a pipe: no table of chunks
        data = (folder / name).read_bytes()
        (start,) = struct.unpack_from("<I", data, 96)
        (folder / f"piped_{name}").write_bytes(data[:start] + b"\xff" * 8 + data[start + 8 :])
    compatible = laspy.read(folder / "old.las")
    compatible.add_extra_dims([laspy.ExtraBytesParams(*part) for part in TYPES.items()])
    wkt = b'PROJCS["a",UNIT["foot",1],VERTCS["b",VDATUM["c"],UNIT["US survey foot",1.0]]]'
    compatible.vlrs.append(laspy.VLR("lascompatible", 22204, "", bytes(156)))
    compatible.vlrs.append(laspy.VLR("LASF_Projection", 2112, "", wkt))
    compatible.write(folder / "compatible.laz")


def mutated(data: bytes, random: np.random.Generator, is_text: bool) -> bytes:
    result = bytearray(data)
    for _ in range(random.integers(1, 4)):
        # Most of a LAS file's structure is in its header, and in the table at its end.
        start, stop = ((0, 375), (0, len(result)), (len(result) - 150, len(result)))[
            random.integers(3)
        ]
        at = int(random.integers(max(start, 0), max(min(stop, len(result)), 1)))
        action, width = random.integers(10), int(2 ** random.integers(4))
        if action == 0:
            del result[at:]
        elif action == 1:
            del result[at : at + width]
        elif action < 5:
            result[at : at + width] = random.bytes(width)
        elif is_text:
            result[at : at + int(random.integers(3))] = WORDS[random.integers(len(WORDS))]
        else:
            result[at : at + width] = struct.pack("<Q", NUMBERS[random.integers(len(NUMBERS))])[
                :width
            ]
    return bytes(result)


def exercise(path: Path, random: np.random.Generator) -> None:
    """Parse all of a file, and write it again."""
    monitor = core.Monitor(threads=1)
    if path.suffix in (".vpc", ".vpz"):
        with as_user_error():
            read_vpc(path)
    elif path.suffix == ".words":
        parameters, _, classes = path.read_text(errors="replace").partition("\n")
        class_list(classes, "Classes")
        parse_by_filter(["asf"], parameters)
    elif random.random() < 0.1:
        outputs = {"output": path.with_name("out.laz"), "dtm": path.with_name("out.tif")}
        core.classify_file(path, method="oba", write_segments=True, monitor=monitor, **outputs)  # type: ignore[arg-type]
    else:
        with as_user_error():
            cloud, srs = locate(open_cloud(path), None, None, None, monitor)
            name = ("a.las", "a.laz", "a.copc.laz")[random.integers(3)]
            save_cloud(path.with_name("out"), name, cloud.header, cloud.read(), srs.wkt, monitor)


def run(folder: Path, seeds: Iterable[int]) -> Counter:
    samples, outcomes = make_samples(folder), Counter[str]()
    for seed in seeds:
        random = np.random.default_rng(seed)
        target, opened = samples[seed % len(samples)]
        sound = target.read_bytes()
        target.write_bytes(mutated(sound, random, is_text=not sound.startswith(BINARY)))
        try:
            exercise(opened, random)
            outcomes["accepted"] += 1
        except core.BareEarthError:
            outcomes["refused"] += 1
        except BaseException as error:
            raise RuntimeError(f"Seed {seed} on {target.name}") from error
        finally:
            target.write_bytes(sound)
    return outcomes


def main(seconds: str = "300", first_seed: str = "0") -> None:
    deadline = time.monotonic() + float(seconds)
    with tempfile.TemporaryDirectory() as folder:
        seeds = takewhile(lambda _: time.monotonic() < deadline, count(int(first_seed)))
        print(dict(run(Path(folder), seeds)))


if __name__ == "__main__":
    main(*sys.argv[1:])
