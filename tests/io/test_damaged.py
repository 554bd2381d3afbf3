"""Damaged and outsize files are refused before any memory is taken."""

import json
import struct
import subprocess
import sys

import pytest

from benchmarks import fuzz
from scripts.scene_files import write_scene
from tests.helpers import patch, small_scene

# The cap leaves 200 MB above what Python holds after one sound run.
CAPPED = """
import json, resource, sys
from bareearth import core
sound, *cases = json.loads(sys.argv[1])
core.classify_file(sound, method="oba", threads=1)
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 200 * 2**20,) * 2)
for path, options in cases:
    try:
        core.classify_file(path, path + ".out.laz", "oba", threads=1, **options)
        print("accepted")
    except core.BareEarthError as error:
        print(error)
"""


@pytest.mark.posix
def test_refusals_under_a_memory_cap(tmp_path, tile):
    data, huge = tile.read_bytes(), 2**32 - 2
    (points,) = struct.unpack_from("<I", data, 96)
    (table,) = struct.unpack_from("<q", data, points)
    laszip = data.index(b"laszip encoded") + 52
    faults = [  # ending, offset, layout, value, cause
        ("las", 247, "<Q", 4 * 10**9, "cut off after"),
        ("las", 247, "<Q", 2**60, "limit is 10,000,000,000"),
        ("las", 247, "<Q", 0, "counts 0 points, but"),
        ("las", 247, "<Q", 999, "counts 999 points, but"),
        ("las", 100, "<I", huge, "limit is 100,000"),
        ("las", 243, "<I", huge, "limit is 100,000"),
        ("las", 96, "<I", huge, "cut off before"),
        ("las", 105, "<H", 65535, "limit is 4,096"),
        ("las", 105, "<H", 3, "too short"),
        ("las", 131, "<d", 0.0, "scale"),
        ("las", 131, "<d", 1e6, "from the origin"),
        ("las", 25, "B", 9, "LAS 1.9"),
        ("laz", 247, "<Q", 4 * 10**9, "far too small"),
        ("laz", 247, "<Q", 10**7, "does not hold"),
        ("laz", table + 4, "<I", huge, "garbled"),
        ("laz", points + 8 + 30 + 4, "<I", huge, "garbled"),
        ("laz", laszip + 36, "<H", 65535, "does not match"),
    ]
    cases = []
    for index, (ending, *change, _) in enumerate(faults):
        cases.append(
            (str(patch(write_scene(tmp_path / f"{index}.{ending}", small_scene()), *change)), {})
        )
    with (tmp_path / "line.txt").open("w") as file:
        file.writelines(["1 " * 2**20] * 150)
    cases.append((str(tmp_path / "line.txt"), {}))
    cases.append((str(tile), {"dtm": str(tmp_path / "dtm.tif"), "dtm_resolution": 0.0001}))
    causes = [fault[-1] for fault in faults] + ["line of more than", "limit is 1,000,000,000"]
    (tmp_path / "chunk.laz").write_bytes(data)
    cases.append((str(patch(tmp_path / "chunk.laz", laszip + 12, "<I", huge)), {}))
    causes.append("accepted")  # an absurd chunk size is no fault, and must cost nothing

    command = [sys.executable, "-c", CAPPED, json.dumps([str(tile), *cases])]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    answers = done.stdout.splitlines()
    assert len(answers) == len(causes)
    assert [(cause, answer) for cause, answer in zip(causes, answers) if cause not in answer] == []


def test_mutated_files_raise_only_our_error(tmp_path):
    outcomes = fuzz.run(tmp_path, seeds=range(600))
    assert outcomes["refused"] > 100
    assert outcomes["accepted"] > 100
