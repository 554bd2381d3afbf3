"""The real ``qgis_process``, in a private profile."""

import json

import pytest

from benchmarks.datasets import data_folder, scorer
from scripts.qgis_profile import ROOT
from tests.helpers import classes_in, error_share, read_raster, small_scene


def as_json(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_run_gives_its_results_as_json(profile, tile, tmp_path):
    output = tmp_path / "Sjöbo a,1=2.laz"
    values = [f"INPUT={tile}", f"OUTPUT={output}", f"DTM={tmp_path / 'dtm.tif'}", "MAX_WINDOW=25"]
    answer = as_json(profile.qgis_process("run", "bareearth:asf", "--json", "--", *values))
    assert answer["results"]["OUTPUT"] == str(output)
    assert answer["results"]["GROUND_POINTS"] == (classes_in(output) == 2).sum()
    assert any("25 m" in line for line in answer["log"]["info"])
    assert error_share(output, small_scene()) < 0.02
    assert read_raster(answer["results"]["DTM"]).size == 2
    assert not list(tmp_path.glob("*.display"))


def test_help(profile):
    text = profile.qgis_process("help", "bareearth:asf").stdout
    assert all(word in text for word in ("MAX_WINDOW", "[m]", "GROUND_POINTS", "Hu"))
    assert "<b>" not in text
    parameters = as_json(profile.qgis_process("help", "bareearth:asf", "--json"))["parameters"]
    assert [
        name
        for name, about in parameters.items()
        if not about["optional"] and about["default_value"] is None
    ] == ["INPUT"]
    assert parameters["OUTPUT"]["type"]["id"] in ("pointCloudDestination", "fileDestination")
    assert parameters["KEEP_CLASSES"]["default_value"] == "7,9,17,18,40,41,42,43,44,45"


def test_a_failure_exits_with_our_message_and_no_traceback(profile, tile, tmp_path):
    tile.write_bytes(tile.read_bytes()[:4000])
    done = profile.qgis_process(
        "run", "bareearth:auto", "--", f"INPUT={tile}", f"OUTPUT={tmp_path / 'out.laz'}"
    )
    assert done.returncode != 0
    assert "'tile.laz' is damaged: it is cut off" in done.stderr
    assert "Traceback" not in done.stdout + done.stderr


def test_an_example_model(profile, tile, tmp_path):
    values = [f"INPUT={tile}", f"heights:canopy={tmp_path / 'chm.tif'}"]
    values.append(f"heights:heights={tmp_path / 'heights.laz'}")
    done = profile.qgis_process("run", ROOT / "models" / "canopy.model3", "--", *values)
    assert done.returncode == 0, done.stderr
    assert (read_raster(tmp_path / "chm.tif").values > 10).any()


@pytest.mark.data
def test_asf_on_a_real_tile_by_the_independent_scorer(profile, tmp_path):
    reference, output = data_folder() / "survey" / "fr_ign_urban.laz", tmp_path / "out.laz"
    scorer().write_blank(reference, tmp_path / "blank.las")
    values = [f"INPUT={tmp_path / 'blank.las'}", f"OUTPUT={output}", f"DTM={tmp_path / 'dtm.tif'}"]
    assert profile.qgis_process("run", "bareearth:asf", "--", *values).returncode == 0
    assert scorer().score(reference, scorer().ground_mask(reference, output), False)["total"] <= 2.5
