"""Noise, heights, evaluation, comparison and reports, in the core."""

import base64
import re
from dataclasses import replace

import laspy
import numpy as np
import pytest

from bareearth import core
from bareearth.core import limits
from bareearth.core.io.crs.projection import FOOT
from bareearth.core.noise.detection import NoiseSettings
from bareearth.core.parameters import parameters_of
from bareearth.core.scenes import Scene, flat
from benchmarks.datasets import data_folder, isprs_samples
from scripts.scene_files import ORIGIN, write_scene
from tests.helpers import assert_same_but_for_class, classes_in, gentle, read_raster, small_scene

(NOISE_METHODS,) = (item.choices for item in parameters_of(NoiseSettings) if item.choices)
MARKUP = "<img src=x onerror=alert(1)>$x^$.laz"


@pytest.fixture
def labelled(tmp_path):
    return write_scene(tmp_path / MARKUP, small_scene(), labelled=True)


def checked_report(path, pictures):
    """The report's text, once it is known to stand alone and to keep names as text."""
    html = path.read_text(encoding="utf-8")
    sources = re.findall(r'(?:src|href)="([^"]*)"', html)
    assert len(sources) == html.count("<img") == pictures
    for source in sources:
        assert base64.b64decode(source.removeprefix("data:image/png;base64,")).startswith(
            b"\x89PNG"
        )
    assert "&lt;img src=x" in html
    return re.sub("<[^>]*>", " ", html)


@pytest.mark.parametrize("noise_method", NOISE_METHODS)
def test_noise_gets_its_classes_and_a_steep_slope_does_not(tmp_path, noise_method):
    scene = Scene.bare(50, 2, lambda x, y: 1.2 * x).with_noise(20, 20, -25).with_noise(35, 30, 60)
    old = np.where(scene.ground, np.arange(len(scene.xyz)) % 3, 0).astype(np.uint8)
    source = write_scene(tmp_path / "in.laz", replace(scene, classes=old), labelled=True)
    result = core.mark_noise(source, tmp_path / "out.laz", method=noise_method)
    new = classes_in(result.output)
    assert new[-2:].tolist() == [7, 18]
    assert (new[:-2] != old[:-2]).mean() < 0.002
    assert (result.low_noise_points, result.high_noise_points) == (
        (new == 7).sum(),
        (new == 18).sum(),
    )
    assert_same_but_for_class(source, result.output)


def test_strays_far_above_or_below_are_noise(tmp_path):
    scene = small_scene().with_points([(250, 30, 800), (-200, 30, -600), (30, 300, 52)], 1)
    result = core.mark_noise(write_scene(tmp_path / "in.laz", scene), tmp_path / "out.laz")
    assert classes_in(result.output)[-3:].tolist() == [18, 7, 0]


def test_noise_clusters_and_one_side_only(tmp_path):
    scene = Scene.bare(50, 2, flat).with_noise(20, 20, count=5).with_noise(35, 30, 60)
    source = write_scene(tmp_path / "in.laz", scene)
    for options, expected in (
        ({"mark_high": False}, [7] * 5 + [0]),
        ({"mark_low": False}, [0] * 5 + [18]),
    ):
        assert (
            classes_in(core.mark_noise(source, tmp_path / "out.laz", **options).output)[
                -6:
            ].tolist()
            == expected
        )


@pytest.mark.parametrize(("unit", "crs"), [(1, "EPSG:25832"), (FOOT, "EPSG:2992")])
@pytest.mark.parametrize("replace_z", [False, True])
def test_heights_above_ground(tmp_path, replace_z, unit, crs):
    scene = small_scene().with_points([(300, 30, 70)], 1)
    source = write_scene(
        tmp_path / "in.laz", scene, labelled=True, crs=crs, unit=(unit,) * 3, origin=(9e5, 9e5, 7)
    )
    result = laspy.read(core.normalize(source, tmp_path / "out.laz", replace_z=replace_z).output)
    heights = np.array(result.z if replace_z else result.HeightAboveGround) * unit
    assert np.abs(heights - (scene.xyz[:, 2] - gentle(*scene.xyz[:, :2].T)))[:-1].max() < 0.15
    assert np.abs(heights[scene.ground]).max() < 0.002
    assert heights[-1] == pytest.approx(70 - gentle(60, 30), abs=0.5)  # above the nearest ground
    assert np.array_equal(result.Elevation if replace_z else result.z, laspy.read(source).z)


def test_heights_do_not_depend_on_the_memory_budget(tmp_path):
    source = write_scene(
        tmp_path / "in.las", Scene.bare(260, 1).with_house(128, 128, 30, 30), labelled=True
    )
    runs = (
        core.normalize(source, tmp_path / f"{memory}.las", memory=memory) for memory in (16, 1000)
    )
    tiled, whole = (laspy.read(run.output).HeightAboveGround for run in runs)
    assert np.abs(tiled - whole).max() < 1e-4


def test_far_from_any_ground_the_surface_is_whole_and_the_budget_changes_nothing(tmp_path):
    scene = Scene.bare(500, 0.3)
    scene = replace(scene, classes=np.where(scene.xyz[:, 0] < 40, 2, 9).astype(np.uint8))
    source, heights = write_scene(tmp_path / "in.las", scene, labelled=True), []
    for memory in (16, 1000):
        result = core.normalize(
            source, tmp_path / "out.las", dsm=tmp_path / "dsm.tif", dtm_resolution=2, memory=memory
        )
        heights.append(laspy.read(result.output).HeightAboveGround)
        assert read_raster(result.dsm).values.shape == (250, 250)
        assert np.isfinite(read_raster(result.dsm).values).mean() > 0.999
    assert np.abs(heights[0] - heights[1]).max() < 1e-4


def test_elevations_are_not_replaced_twice(tmp_path, labelled):
    once = core.normalize(labelled, tmp_path / "once.laz", replace_z=True).output
    with pytest.raises(core.BareEarthError, match="already a height above ground"):
        core.normalize(once, tmp_path / "twice.laz", replace_z=True)


def test_surface_and_canopy_share_the_grid_of_the_dtm(tmp_path):
    scene = Scene.bare(60, 4, flat).with_house(20, 30, height=6, pitch=0).with_noise(45, 45, 80)
    source = write_scene(tmp_path / "in.laz", scene, labelled=True)
    result = core.normalize(source, **{name: tmp_path / f"{name}.tif" for name in ("dsm", "chm")})
    dsm, chm = read_raster(result.dsm), read_raster(result.chm)
    dtm = read_raster(core.make_dtm(source, tmp_path / "dtm.tif").dtm)
    assert (dsm.corner, dsm.size) == (chm.corner, chm.size) == (dtm.corner, dtm.size)
    assert chm.values == pytest.approx(
        np.maximum(dsm.values - dtm.values, 0), abs=1e-4, nan_ok=True
    )
    roof = (np.abs(chm.x - ORIGIN[0] - 20) < 5) & (np.abs(chm.y - ORIGIN[1] - 30) < 3)
    assert chm.values[roof] == pytest.approx(6, abs=0.2)
    assert np.nanmax(chm.values) < 6.5
    assert np.isfinite(dsm.values).all()


def test_evaluation_counts_known_errors_in_any_order_and_scale(tmp_path, labelled):
    scene = small_scene()
    classes, ground = scene.classes.copy(), scene.ground.sum()
    classes[np.flatnonzero(scene.ground)[:30]], classes[np.flatnonzero(scene.classes == 6)[:10]] = (
        1,
        2,
    )
    shuffled = replace(scene, classes=classes).select(
        np.random.default_rng(0).permutation(len(classes))
    )
    for scale in (0.001, 0.01):
        source = write_scene(tmp_path / "result.laz", shuffled, labelled=True, scales=(scale,) * 3)
        accuracy = core.evaluate(source, labelled, report=tmp_path / "report.html")
        objects = len(classes) - ground
        assert replace(accuracy, dtm_rmse=0) == core.Accuracy(ground - 30, 30, 10, objects - 10, 0)
        assert (accuracy.type1_error, accuracy.type2_error) == (3000 / ground, 1000 / objects)
        assert 0.3 < accuracy.dtm_rmse < 2
    assert f"{accuracy.kappa:.2f} %" in checked_report(tmp_path / "report.html", pictures=2)
    assert core.evaluate(labelled, labelled).dtm_rmse == 0


def test_a_cloud_with_repeated_points_agrees_with_its_shuffled_self(tmp_path):
    scene = small_scene().with_points(small_scene().xyz[::3], 1)
    shuffled = scene.select(np.random.default_rng(0).permutation(len(scene.xyz)))
    files = (
        write_scene(tmp_path / f"{i}.las", s, labelled=True)
        for i, s in enumerate((scene, shuffled))
    )
    assert core.evaluate(*files).total_error == 0


def test_evaluation_reads_isprs_text_and_ignores_classes(tmp_path, labelled):
    scene = small_scene()
    np.savetxt(
        tmp_path / "ref.txt",
        np.column_stack([scene.xyz + ORIGIN, ~scene.ground]),
        "%.3f %.3f %.3f %d",
    )
    assert core.evaluate(labelled, tmp_path / "ref.txt").kappa == 100
    assert core.evaluate(labelled, labelled, ignore_classes="5-6").points == scene.ground.sum()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s.select(slice(7, None)), "0 only in the first, 7 only in the second"),
        (lambda s: s.select(np.arange(-3, len(s.xyz))), "one repeats"),
        (lambda s: replace(s, xyz=s.xyz + np.array([0, 0, 47.5])), r"shifted by \(0, 0, 47.5\)"),
        (lambda s: replace(s, xyz=s.xyz * 3.28 + 500), "do not overlap"),
        (lambda s: s.select(slice(0)), "they have 0 and"),
    ],
)
def test_clouds_that_differ_are_told_how(tmp_path, labelled, change, message):
    with pytest.raises(core.BareEarthError, match=message):
        core.evaluate(write_scene(tmp_path / "other.laz", change(small_scene())), labelled)


def test_a_reference_without_ground_or_past_the_limit(tile, labelled, monkeypatch):
    with pytest.raises(core.BareEarthError, match="has no ground"):
        core.evaluate(labelled, tile)
    monkeypatch.setattr(limits, "POINTS_IN_MEMORY", 1000)
    with pytest.raises(core.BareEarthError, match="more than the 1,000 points"):
        core.evaluate(labelled, labelled)


@pytest.mark.data
def test_evaluation_agrees_with_the_independent_scorer(tmp_path):
    path = data_folder() / "isprs" / "samp21.txt"
    result = core.classify_file(path, tmp_path / "out.laz", "oba", crs="EPSG:32632")
    (sample,) = (sample for sample in isprs_samples() if sample.path == path)
    ours, theirs = core.evaluate(result.output, path), sample.score(classes_in(result.output) == 2)
    figures = [ours.type1_error, ours.type2_error, ours.total_error, ours.kappa]
    assert figures == pytest.approx(
        [theirs[name] for name in ("type1", "type2", "total", "kappa")], abs=0.02
    )
    assert ours.dtm_rmse == pytest.approx(theirs["dtm_rmse"], rel=0.25)


def test_comparison_shows_where_filters_disagree(tmp_path):
    scene = Scene.bare(130, 1, flat).with_house(65, 65, 70, 70, height=8, pitch=0)
    source = write_scene(tmp_path / MARKUP, scene, labelled=True)
    outputs = {"report": tmp_path / "report.html", "disagreement": tmp_path / "spread.tif"}
    result = core.compare(source, ["ptd", "auto"], **outputs)
    spread = read_raster(result.disagreement)
    assert result.best == "auto"  # the roof is wider than PTD's default window
    assert np.nanmax(spread.values) > 6
    assert np.nanmax(spread.values[spread.x < ORIGIN[0] + 20]) < 0.2
    text = checked_report(result.report, pictures=2)
    assert all(f"{trial.accuracy.total_error:.2f} %" in text for trial in result.trials)


def test_comparison_in_an_extent_without_labels(tile, tmp_path):
    west, south, _ = ORIGIN
    outputs = {"report": tmp_path / "report.html", "disagreement": tmp_path / "spread.tif"}
    result = core.compare(
        tile, ["oba"], extent=(west + 16, south + 20, west + 40, south + 38), **outputs
    )
    assert result.best is None
    assert 0.7 < result.trials[0].ground.mean() < 0.9
    assert read_raster(result.disagreement).corner == (west + 16, south + 38)
    assert "no ground labels" in result.report.read_text(encoding="utf-8")
    with pytest.raises(core.BareEarthError, match="no points in the extent"):
        core.compare(tile, extent=(0, 0, 1, 1))


def test_the_quality_report_has_the_figures_and_the_settings(labelled, tmp_path):
    result = core.classify_file(
        labelled, method="asf", max_window=23, report=tmp_path / "report.html"
    )
    text = checked_report(result.report, pictures=2)
    assert f"{result.ground_points:,}" in text
    assert "23 m" in text
    density = float(re.search(r"([\d.]+) points/m²", text)[1])
    assert density == pytest.approx(result.ground_points / 3600, rel=0.05)
