"""Review, fix and check, through real QGIS."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from bareearth import core
from scripts.scene_files import CRS, write_scene
from tests.helpers import classes_in
from tests.plugin.support import layers, render, run_and_load, to_map
from tests.quality.support import (
    ROOF,
    box,
    in_box,
    mistaken,
    surveyed_points,
    truth,
    write_classified,
)
from tests.surveys import write_survey

ON_ROOF = ROOF, 14.001, 10.001


@pytest.fixture(autouse=True)
def project(plugin):
    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()


def scratch(kind, rows, crs=CRS, fields=""):
    """A scratch layer in edit mode, of (geometry in `CRS`, *values)."""
    layer = QgsVectorLayer(f"{kind}?crs={crs}{fields}", "scratch", "memory")
    ends = QgsCoordinateReferenceSystem(CRS), layer.crs()
    layer.startEditing()
    for geometry, *values in rows:
        feature = QgsFeature(layer.fields())
        geometry.transform(QgsCoordinateTransform(*ends, QgsProject.instance()))
        feature.setGeometry(geometry)
        feature.setAttributes(values)
        layer.addFeature(feature)
    return QgsProject.instance().addMapLayer(layer)


def polygon(ring):
    return QgsGeometry.fromPolygonXY([[QgsPointXY(*xy) for xy in ring]])


def test_selected_places_are_fixed_and_shown_in_place_of_the_old(tmp_path):
    source = str(write_classified(tmp_path / "in.laz"))
    outputs = {"DTM": to_map(tmp_path / "old.tif"), "REVIEW": to_map(tmp_path / "places.gpkg")}
    run_and_load("dtm", INPUT=source, **outputs)
    places, old = layers()
    assert (places.name(), places.crs().authid()) == ("in places to check", CRS)
    assert all(feature.geometry().isGeosValid() for feature in places.getFeatures())
    assert (render(places) != 255).any()
    places.selectByExpression("kind = 'raised patch'")
    areas = QgsProcessingFeatureSourceDefinition(places.id(), True)
    outputs = {"OUTPUT": to_map(tmp_path / "out.laz"), "DTM": to_map(tmp_path / "new.tif")}
    run_and_load("fix", INPUT=source, AREAS=areas, CLASS=6, **outputs)
    classes = classes_in(tmp_path / "out.laz")
    assert (classes[in_box(*ON_ROOF)] == 6).all()
    assert (classes == mistaken().classes)[~in_box(ROOF, 24, 20)].all()
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    assert [(node.name(), node.isVisible()) for node in nodes] == [
        ("in places to check", True),
        ("in fixed classified", False),
        ("in fixed DTM", True),
        (old.name(), False),
    ]


def test_a_filter_writes_places_that_the_fix_takes_as_they_are(qgis_run, tmp_path):
    source = write_scene(tmp_path / "in.laz", truth())
    outputs = {"OUTPUT": tmp_path / "a.laz", "REVIEW": "TEMPORARY_OUTPUT"}
    first = qgis_run("ptd", INPUT=source, MAX_BUILDING_SIZE=4, **outputs)
    result = qgis_run("fix", INPUT=first.OUTPUT, AREAS=first.REVIEW, OUTPUT=tmp_path / "b.laz")
    before, after = (
        (classes_in(run.OUTPUT)[truth().classes == 6] == 2).sum() for run in (first, result)
    )
    assert after < before / 10


def test_a_scratch_layer_in_another_crs_with_its_own_actions(qgis_run, tmp_path):
    source = write_classified(tmp_path / "in.laz")
    rows = [(polygon(box(*ON_ROOF)), 1), (polygon(box(*ON_ROOF)), None)]
    layer = scratch("Polygon", rows, "EPSG:4326", "&field=todo:integer")
    options = {"ACTION": 2, "ACTION_FIELD": "todo", "FILTER": core.FILTER_IDS.index("ptd")}
    result = qgis_run("fix", INPUT=source, AREAS=layer, OUTPUT=tmp_path / "out.laz", **options)
    assert in_box(*ON_ROOF).sum() == result.CHANGED_POINTS


@pytest.mark.parametrize(
    ("geometries", "message"),
    [
        ([], "no areas"),
        ([QgsGeometry()], "is empty"),
        ([polygon([(0, 0), (2, 2), (2, 0), (0, 2)])], "crosses itself"),
    ],
)
def test_bad_geometries_are_named(qgis_run, tmp_path, geometries, message):
    layer = scratch("Polygon", [[QgsGeometry(each)] for each in geometries])
    with pytest.raises(QgsProcessingException, match=message):
        qgis_run(
            "fix", INPUT=write_classified(tmp_path / "a.laz"), AREAS=layer, DTM=tmp_path / "a.tif"
        )


def test_a_survey_takes_areas_and_writes_places(qgis_run, tmp_path):
    write_survey(tmp_path / "in", labelled=True)
    options = {"INPUT": tmp_path / "in", "OUTPUT": tmp_path / "out", "FILTER": len(core.FILTER_IDS)}
    first = qgis_run("survey", **options)
    layer = scratch("Polygon", [[polygon(box((68, 8), 14, 10))]], "EPSG:3857")
    result = qgis_run("survey", AREAS=layer, ACTION=1, REVIEW="TEMPORARY_OUTPUT", **options)
    assert result.TILES_REDONE == 1
    assert result.GROUND_POINTS > first.GROUND_POINTS + 150
    assert next(result.REVIEW.getFeatures())["action"] == "remove"


@pytest.mark.parametrize("given", ["text", "table", "Z", "field"])
def test_check_points_from_text_and_layers(tmp_path, project, given):
    source = str(write_classified(tmp_path / "in.laz", truth()))
    xyz = np.vstack([surveyed_points(error=0.2), (400_000, 5_400_000, 50)])
    options = {"COVER_FIELD": "cover"}
    if given in ("text", "table"):
        rows = [f"P{i},{y},{x},{z},open" for i, (x, y, z) in enumerate(xyz)]
        (tmp_path / "p.csv").write_text("\n".join(["name,north,east,height,cover", *rows]))
        points = str(tmp_path / "p.csv")
        if given == "table":
            points = project.addMapLayer(QgsVectorLayer(points, "table")).id()
    else:
        shape = "PointZ({} {} {})" if given == "Z" else "Point({} {})"
        rows = [
            (QgsGeometry.fromWkt(shape.format(*p)), f"P{i}", p[2] * (given == "field"), "open")
            for i, p in enumerate(xyz.tolist())
        ]
        fields = "&field=name:string&field=elevation:double&field=cover:string"
        points = scratch(shape.partition("(")[0], rows, "EPSG:4326", fields)
        dtm = core.make_dtm(source, tmp_path / "dtm.tif").dtm
        source = project.addMapLayer(QgsRasterLayer(str(dtm), "in")).id()
    outputs = {"RESIDUALS": to_map(tmp_path / "r.gpkg"), "REPORT": str(tmp_path / "r.html")}
    result = run_and_load("checkpoints", INPUT=source, POINTS=points, **options, **outputs)
    assert (result["COUNT"], result["OUTSIDE"]) == (40, 1)
    assert result["MEAN_ERROR"] == pytest.approx(0.2, abs=0.01)
    (layer,) = project.mapLayersByName("in residuals")
    last = list(layer.getFeatures())[-1]
    assert (last["name"], last["status"], last["cover"]) == ("P40", "outside the data", "open")
    assert layer.renderer().type() == "RuleRenderer"
    assert "P40" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_each_report_has_its_own_title(plugin):
    reports = {a.name(): a.parameterDefinition("REPORT") for a in plugin.provider.algorithms()}
    titles = [
        reports[name].description() for name in ("auto", "evaluate", "compare", "checkpoints")
    ]
    assert len(set(titles)) == 4
