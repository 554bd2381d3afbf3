"""The tree keeps its shape: imports point one way, and the docs are whole and current."""

import ast
import doctest
import importlib
import importlib.util
import re
import sys
from collections import Counter

import numpy as np
import pytest

from bareearth import core
from bareearth.core.cloud.store import PointBatch, PointStore
from bareearth.core.io.crs.spatial_reference import SpatialReference
from bareearth.core.rasters.maker import RasterMaker
from bareearth.core.rasters.points import RasterPoints, Role
from bareearth.core.rasters.settings import RasterOptions
from scripts import reference
from scripts.qgis_profile import ROOT
from scripts.scene_files import write_scene
from tests.helpers import small_scene

CORE = sorted(ROOT.glob("core/**/*.py"))
# From the top down: each may import those after it.
LAYERS = [
    *("tools", "survey", "quality", "engine", "rasters", "filters", "noise", "cloud", "io"),
    *("geometry", "scenes", "options", "errors", "parameters", "monitor", "limits"),
]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def module_name(path):
    return ".".join(("bareearth", *path.relative_to(ROOT).with_suffix("").parts))


def imports_of(path):
    package = module_name(path).rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def test_imports_in_the_core_point_down():
    for path in CORE:
        own = path.relative_to(ROOT).with_suffix("").parts[1]
        below = LAYERS[LAYERS.index(own) :] if own in LAYERS else LAYERS
        if own in ("filters", "noise", "geometry"):  # arrays in, arrays out
            below = [name for name in below if name not in ("cloud", "io")]
        ours = ("bareearth.__version__", *(f"bareearth.core.{name}." for name in below))
        for name in imports_of(path):
            top = name.split(".")[0]
            is_ours = f"{name}.".startswith(ours)
            assert is_ours or top in ("numpy", "scipy", *sys.stdlib_module_names), (path, name)
            assert top != "multiprocessing", path


def test_every_part_of_the_core_has_its_place():
    parts = {path.relative_to(ROOT).with_suffix("").parts[1] for path in CORE}
    assert parts == {*LAYERS, "__init__"}
    assert len(list(ROOT.glob("core/*.py"))) <= 8


def test_the_provider_does_not_import_the_algorithms():
    for path in ROOT.glob("provider/*.py"):
        assert not any(name.startswith("bareearth.algorithms") for name in imports_of(path)), path


def test_one_name_means_one_class():
    folders = ("core", "provider", "algorithms", "training")
    sources = (path.read_text("utf-8") for name in folders for path in ROOT.glob(f"{name}/**/*.py"))
    names = Counter(
        name for text in sources for name in re.findall(r"^class ([A-Z]\w*)", text, re.M)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_plugin_works_under_any_folder_name():
    for path in (
        *CORE,
        *ROOT.glob("provider/*.py"),
        *ROOT.glob("algorithms/*.py"),
        ROOT / "plugin.py",
    ):
        assert not re.search(
            r"^\s*(from|import) bareearth", path.read_text(encoding="utf-8"), re.M
        ), path


def test_the_examples_in_docstrings_run():
    modules = (
        importlib.import_module(module_name(path).removesuffix(".__init__")) for path in CORE
    )
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 5


def test_the_reference_is_current(qgis_app):
    assert reference.TARGET.read_text(encoding="utf-8") == reference.reference(), (
        "run: make reference"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_examples_of_the_python_page_run(tile, tmp_path, monkeypatch):
    write_scene(tmp_path / "reference.laz", small_scene(), labelled=True)
    write_scene(tmp_path / "tiles" / "a.laz", small_scene())
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, {})
    assert (tmp_path / "results" / "dtm.vrt").exists()


def test_the_raster_of_the_architecture_page_works():
    page, example = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], example)
    xyz, srs = small_scene().xyz, SpatialReference()
    points = RasterPoints(PointStore(), PointStore(), Role.OBJECT)
    points.add(PointBatch(xyz, np.arange(len(xyz)), np.full(len(xyz), Role.OBJECT, np.uint8)))
    maker = RasterMaker.of(points, RasterOptions(), srs, 100, "scene", core.Monitor())
    lowest = maker.array(example["LOWEST"], maker.grid_with(5), core.Monitor())
    assert np.nanmin(lowest) == xyz[:, 2].min()
    assert lowest[0, 0] == xyz[(xyz[:, :2] < 5).all(axis=1), 2].min()
