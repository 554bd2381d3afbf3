"""Outputs that are on the map, under Windows' rule: a file that QGIS has open is locked.

Real layers hold real files here; only the rule is ours. tests/systems has it on a Windows Python.
"""

import gc
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsPointCloudLayer,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer

from bareearth import core
from bareearth.core.io import access
from bareearth.provider.compat import has_provider
from tests.plugin.support import Feedback, layers, render, run_and_load, to_map
from tests.surveys import write_survey


@pytest.fixture(autouse=True)
def context(plugin, monkeypatch):
    def is_open(path):
        for link in Path("/proc/self/fd").iterdir():
            with suppress(FileNotFoundError):  # another thread has just closed it
                if link.resolve() == path:
                    return True
        return False

    monkeypatch.setattr(access, "OPEN_FILES_ARE_LOCKED", True)
    monkeypatch.setattr(access, "PAUSES", (0.01,))
    monkeypatch.setattr(access, "is_locked", is_open)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    yield context
    QgsProject.instance().clear()


def wait_for_statistics():
    """QGIS reads a new COPC layer's file in the background, and holds it open until then."""
    loop, deadline = QEventLoop(), time.monotonic() + 120
    while QgsApplication.taskManager().count():
        assert time.monotonic() < deadline
        QTimer.singleShot(20, loop.quit)
        loop.exec()


def show(layer):
    QgsProject.instance().addMapLayer(layer)
    assert len(np.unique(render(layer))) > 1
    return layer


@pytest.fixture
def dtm(tile, tmp_path):
    """An earlier result on the map, with a style of the user's."""
    path = core.classify_file(tile, method="oba", dtm=tmp_path / "dtm.tif").dtm
    layer = show(QgsRasterLayer(str(path), "My terrain"))
    layer.renderer().setOpacity(0.5)
    assert access.is_locked(path)
    return layer


def assert_is_back(dtm, cell_size):
    assert (dtm.isValid(), dtm.rasterUnitsPerPixelX()) == (True, cell_size)
    assert (dtm.name(), dtm.renderer().opacity()) == ("My terrain", 0.5)


def test_a_layer_lets_go_of_its_file_and_then_shows_the_new_one(dtm, tile, context):
    parameters = {"INPUT": str(tile), "DTM": dtm.source(), "DTM_RESOLUTION": 5}
    algorithm = QgsApplication.processingRegistry().algorithmById("bareearth:oba")
    feedback, loop = Feedback(), QEventLoop()
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)  # as a dialog does
    seen = []
    task.executed.connect(lambda ok, _: (seen.extend([ok, dtm.isValid()]), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert seen == [True, True]
    assert_is_back(dtm, 5)
    assert "The layer 'My terrain' is closed until the run ends." in feedback.lines


def test_a_layer_comes_back_after_a_failure(dtm, tile, qgis_run, context):
    tile.write_bytes(b"oops")
    with pytest.raises(QgsProcessingException, match="not a LAS"):
        qgis_run("oba", context, INPUT=tile, DTM=dtm.source())
    assert_is_back(dtm, 2)


def test_a_run_that_never_starts_loses_no_layer_and_spoils_no_project(dtm, tile, context, tmp_path):
    source = dtm.source()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("bareearth:oba")
    algorithm.prepare({"INPUT": str(tile), "DTM": source}, context, Feedback())
    assert not access.is_locked(Path(source))
    QgsProject.instance().write(str(tmp_path / "saved.qgs"))
    del algorithm
    gc.collect()
    assert_is_back(dtm, 2)
    QgsProject.instance().read(str(tmp_path / "saved.qgs"))
    assert_is_back(layers()[0], 2)


def test_a_layer_that_holds_an_output_in_another_way_is_named(dtm, tile, qgis_run, context):
    mosaic = str(tile.with_name("mosaic.vrt"))
    gdal.BuildVRT(mosaic, [dtm.source()]).FlushCache()
    show(QgsRasterLayer(mosaic, "Whole county"))
    tile.write_bytes(b"not even read")
    message = r"'dtm\.tif' cannot be replaced while open\. Remove the layer 'Whole county' from"
    with pytest.raises(QgsProcessingException, match=message):
        qgis_run("oba", context, INPUT=tile, DTM=dtm.source())


def test_no_layer_is_blamed_for_another_program(dtm, tile, qgis_run, context):
    source = dtm.source()
    with open(source, "rb"), pytest.raises(QgsProcessingException, match="Close the program"):
        qgis_run("oba", context, INPUT=tile, DTM=source)


def test_a_tile_can_be_run_again_with_its_results_on_the_map(tile, tmp_path):
    outputs = {"OUTPUT": tmp_path / "out.copc.laz", "DTM": tmp_path / "dtm.tif"}
    for _ in range(2):
        run_and_load("oba", INPUT=str(tile), **{key: to_map(path) for key, path in outputs.items()})
        assert [len(np.unique(render(layer))) > 1 for layer in layers()] == [True, True]
        wait_for_statistics()


def test_a_survey_on_the_map_can_be_run_again(tmp_path):
    write_survey(tmp_path / "in")
    out = tmp_path / "out"
    values = {"INPUT": str(tmp_path / "in"), "OUTPUT": str(out), "FORMAT": 1, "LOAD": True}
    run_and_load("survey", FILTER=6, **values)
    for layer in layers():
        render(layer)
    own = [show(QgsRasterLayer(str(out / "dtm" / "tile 1.tif"), "One tile"))]
    if has_provider("copc"):
        own.append(show(QgsPointCloudLayer(str(out / "tiles/tile 2.copc.laz"), "Points", "copc")))
    wait_for_statistics()
    assert access.is_locked(out / "dtm" / "tile 0.tif")

    assert run_and_load("survey", FILTER=4, DTM_RESOLUTION=5, **values)["TILES_REDONE"] == 4
    assert all(layer.isValid() for layer in [*own, *layers()])
    rasters = [layer for layer in layers() if isinstance(layer, QgsRasterLayer)]
    assert [layer.rasterUnitsPerPixelX() for layer in rasters] == [5, 5]
