import csv
import json
import shutil

import laspy
import numpy as np
import pytest

from bareearth import core
from bareearth.core.io.las.laz import LazPoints
from bareearth.core.io.vpc import read_vpc
from bareearth.core.scenes import Scene, flat
from bareearth.core.survey import decoded
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import Log, assert_same_but_for_class, classes_in, patch, read_raster
from tests.surveys import outputs_in, survey_scene, tile_of_points, write_survey


@pytest.fixture
def tiles(tmp_path):
    return write_survey(tmp_path / "in")


@pytest.fixture
def run(tiles, tmp_path):
    def survey(sources=tmp_path / "in", folder="out", method="oba", **options):
        return core.classify_survey(sources, tmp_path / folder, method, **options)

    return survey


def test_a_survey_equals_one_merged_cloud(run, tiles, tmp_path, method):
    patch(
        tiles[0], 179, "<6d", 1, 0, 1, 0, 1, 0
    )  # wrong bounds must not cut it off from the others
    result = run(method=method)
    merged = write_scene(tmp_path / "merged.laz", survey_scene())
    whole = core.classify_file(merged, tmp_path / "whole.laz", method, dtm=tmp_path / "whole.tif")
    expected = classes_in(whole.output)[np.argsort(tile_of_points(), kind="stable")]
    found = np.concatenate([classes_in(result.tiles[tile]) for tile in tiles])
    assert (found == expected).mean() >= 0.998
    assert_same_but_for_class(tiles[1], result.tiles[tiles[1]])
    mosaic, single = read_raster(result.dtm), read_raster(whole.dtm)
    assert (mosaic.corner, mosaic.size) == (single.corner, single.size)
    assert mosaic.crs.GetAuthorityCode(None) == "25832"
    assert (
        np.isclose(mosaic.values, single.values, rtol=0, atol=0.005, equal_nan=True).mean() > 0.995
    )
    assert (result.total_points, result.ground_points) == (len(found), (found == 2).sum())


@pytest.mark.parametrize(
    "place",
    [
        {},
        {
            "crs": "EPSG:4326",
            "origin": (10, 50, 0),
            "unit": (71696, 111229, 1),
            "scales": (1e-8, 1e-8, 0.001),
        },
    ],
    ids=["metres", "degrees"],
)
def test_cells_between_tiles_belong_to_some_tile(tmp_path, place):
    scene = Scene.bare(120, 0.02, flat)
    for index in range(4):
        column, row = (scene.xyz[:, :2] // 60).T
        write_scene(
            tmp_path / "in" / f"{index}.las", scene.select(2 * row + column == index), **place
        )
    size = 5e-6 if place else 0.5
    values = read_raster(
        core.classify_survey(tmp_path / "in", tmp_path / "out", "oba", dtm_resolution=size).dtm
    ).values
    assert np.isfinite(values[40:-40, 40:-40]).all()


@pytest.mark.parametrize("point_format", [1, 7])
def test_tiles_are_decoded_twice_if_the_disk_has_room(tmp_path, monkeypatch, point_format):
    tiles = write_survey(tmp_path / "in", point_format=point_format)
    reads, by_lazrs = [], LazPoints._by_lazrs
    monkeypatch.setattr(LazPoints, "_by_lazrs", lambda *a: reads.append(1) or by_lazrs(*a))
    core.classify_survey(tiles, tmp_path / "roomy", "oba")
    assert len(reads) == 2 * len(tiles)
    assert not (tmp_path / "roomy" / ".bareearth" / "decoded").exists()

    monkeypatch.setattr(decoded, "ROOM", 2**60)
    core.classify_survey(tiles, tmp_path / "tight", "oba")
    assert len(reads) == (2 + 6) * len(tiles)
    assert outputs_in(tmp_path / "roomy") == outputs_in(tmp_path / "tight")


def test_only_what_changed_is_redone(run, tiles, tmp_path):
    far = write_scene(
        tmp_path / "in" / "far.laz", Scene.bare(30), origin=np.add(ORIGIN, (900, 0, 0))
    )
    assert set(run().redone) == {*tiles, far}
    first, written = (
        outputs_in(tmp_path / "out"),
        (tmp_path / "out" / "dtm" / "tile 1.tif").stat().st_mtime_ns,
    )
    tiles[0].touch()
    assert run(memory=500, threads=1).redone == []

    (tmp_path / "out" / "tiles" / "tile 2.laz").unlink()
    (tmp_path / "out" / "dtm" / "tile 3.tif").write_bytes(b"cut")
    assert run().redone == [tiles[2]]
    assert outputs_in(tmp_path / "out") == first
    assert (tmp_path / "out" / "dtm" / "tile 1.tif").stat().st_mtime_ns == written

    write_scene(far, Scene.bare(30, seed=1), origin=np.add(ORIGIN, (-900, 0, 0)))
    assert run().redone == [far]
    write_scene(tiles[0], survey_scene().select(tile_of_points() == 0).select(slice(None, None, 2)))
    assert run().redone == tiles  # it is in its neighbours' buffers
    assert run(dtm_resolution=5).redone == []
    assert read_raster(tmp_path / "out" / "dtm.vrt").size == 5
    assert len(run(write_segments=True).redone) == 5


def test_a_cancelled_run_resumes(run, tmp_path):
    def two_are_done():
        return len(list((tmp_path / "out" / ".bareearth" / "classify").glob("*.json"))) >= 2

    with pytest.raises(core.Cancelled):
        run(threads=1, monitor=core.Monitor(cancelled=two_are_done))
    assert len(run().redone) == 2
    run(folder="fresh")
    assert outputs_in(tmp_path / "out") == outputs_in(tmp_path / "fresh")


def test_no_index_outlives_the_tiles_that_it_describes(run, tiles, tmp_path):
    first = run(dtm_resolution=2)
    before = (tmp_path / "out" / "dtm" / "tile 0.tif").read_bytes()
    monitor = core.Monitor(
        cancelled=lambda: (tmp_path / "out" / "dtm" / "tile 0.tif").read_bytes() != before
    )
    with pytest.raises(core.Cancelled):
        run(dtm_resolution=1, threads=1, monitor=monitor)
    assert (first.vpc.exists(), first.dtm.exists()) == (True, False)
    run(), run(method="spwt", dtm=False)
    assert (first.vpc.exists(), first.dtm.exists()) == (True, False)
    for tile in tiles:
        tile.write_text("oops")
    with pytest.raises(core.SurveyError):
        run()
    assert not first.vpc.exists()


def test_edits_to_a_classified_tile_are_never_lost(run, tiles, tmp_path):
    first, log = run(), Log()
    before, output = read_raster(first.dtm).values, first.tiles[tiles[0]]
    cloud = laspy.read(output)
    cloud.classification = np.full(len(cloud.points), 2)
    cloud.write(output)
    edited = output.read_bytes()
    first.tiles[tiles[1]].write_bytes(b"LASF, but damaged")

    second = run(monitor=log.monitor)
    assert (second.redone, output.read_bytes()) == ([tiles[1]], edited)
    assert second.ground_points > first.ground_points
    assert np.nanmax(read_raster(second.dtm).values - before) > 5
    assert "'tile 0' has been edited" in log.warnings[0]
    run(method="spwt")
    assert [path.read_bytes() for path in (tmp_path / "out" / "edited").iterdir()] == [edited]


def test_the_automatic_cell_size_follows_a_quite_different_survey(tmp_path):
    sizes = []
    for density in (0.05, 4):
        write_scene(tmp_path / "in" / "a.laz", Scene.bare(80, density))
        sizes.append(
            read_raster(core.classify_survey(tmp_path / "in", tmp_path / "out", "oba").dtm).size
        )
    assert sizes[0] >= 10
    assert sizes[1] == 1


def test_a_tile_with_another_height_datum_fails(run, tmp_path):
    tiles = write_survey(tmp_path / "in", crs="EPSG:25832+7837")
    write_scene(tiles[0], survey_scene().select(tile_of_points() == 0), crs="EPSG:25832+5710")
    with pytest.raises(core.SurveyError, match=r"tile 0\.laz: Its CRS"):
        run()


def test_bad_tiles_are_listed_and_the_others_finished(run, tiles, tmp_path):
    sound = tiles[3].read_bytes()
    tiles[3].write_bytes(sound[:5000])
    alien = write_scene(tmp_path / "in" / "=alien.laz", Scene.bare(20), crs="EPSG:25833")
    with pytest.raises(
        core.SurveyError, match=r"(?s)2 of the survey's tiles failed.*tile 3\.laz.*cut off"
    ) as caught:
        run()
    result = caught.value.result
    assert list(result.tiles) == tiles[:3]
    assert read_vpc(result.vpc) == list(result.tiles.values())
    with (tmp_path / "out" / "failed.csv").open(encoding="utf-8-sig") as file:
        causes = {row["file"]: row["cause"] for row in csv.DictReader(file)}
    assert list(causes) == [str(alien), str(tiles[3])]
    assert "CRS" in causes[str(alien)]

    tiles[3].write_bytes(sound)
    alien.unlink()
    run(), run(folder="fresh")
    assert not (tmp_path / "out" / "failed.csv").exists()
    assert outputs_in(tmp_path / "out") == outputs_in(tmp_path / "fresh")


def test_odd_but_sound_tiles(run, tiles, tmp_path):
    write_scene(tmp_path / "in" / "empty.las", Scene.bare(0))
    shutil.copy(tiles[0], tmp_path / "in" / "tile 0.copc.laz")  # as QGIS's index of that tile
    write_scene(tiles[1], survey_scene().select(tile_of_points() == 1), crs=None)
    twin = write_scene(
        tmp_path / "more" / tiles[2].name, Scene.bare(20), origin=np.add(ORIGIN, (500, 0, 0))
    )
    write_scene(tmp_path / "in" / "strays.las", Scene.bare(2, 1), origin=(0, 0, 0))
    log = Log()
    result = run([tmp_path / "in", twin], monitor=log.monitor)
    assert len(set(result.tiles.values())) == 7
    assert read_raster(result.dtm).values.size < 100_000
    (warning,) = log.warnings
    assert "'tile 0.copc.laz', are skipped" in warning
    assert b"25832" in result.tiles[tiles[1]].read_bytes()[:2000]


def test_a_moved_vpc_is_a_survey_too(run, tmp_path):
    first = run(tile_format="copc.laz", dtm=False)
    assert first.dtm is None
    (tmp_path / "out").rename(tmp_path / "moved")
    (feature, *_) = json.loads((tmp_path / "moved" / "survey.vpc").read_text())["features"]
    assert feature["bbox"][:2] == pytest.approx([9, 48.753], abs=0.001)
    assert (
        run(tmp_path / "moved" / "survey.vpc", folder="again").ground_points == first.ground_points
    )
    with pytest.raises(core.BareEarthError, match="same file as an input"):
        run(tmp_path / "moved" / "survey.vpc", folder="moved", tile_format="copc.laz")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": []}, "No tiles were given"),
        ({"sources": "no such folder"}, "does not exist"),
        ({"tile_format": "ply"}, "format must be one of"),
        ({"window": 3}, "no parameter 'window'"),
        ({"scheduler": "the big machine"}, "no scheduler's address"),
    ],
)
def test_refusals(run, options, message):
    with pytest.raises(core.BareEarthError, match=message):
        run(**options)


@pytest.mark.parametrize("tile_format", ["laz", "copc.laz", "las"])
def test_a_copied_folder_is_not_taken_for_edited(tiles, tmp_path, tile_format):
    """Copying changes the files' times, so their points are read and compared."""
    options, log = {"tile_format": tile_format, "add_heights": True}, Log()
    core.classify_survey(tiles[:2], tmp_path / "first", "oba", **options)
    copy = shutil.copytree(tmp_path / "first", tmp_path / "copy")
    assert core.classify_survey(tiles[:2], copy, "oba", monitor=log.monitor, **options).redone == []
    assert log.warnings == []
