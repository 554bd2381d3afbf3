"""VARIANT in scripts and models. The dialogs are in test_window.py."""

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelParameter,
    QgsProcessingParameterEnum,
)
from qgis.core import QgsProcessingModelChildParameterSource as ModelValue

from bareearth import core
from bareearth.core.scenes import village
from scripts.scene_files import write_scene
from tests.plugin.support import Feedback


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"bareearth:{name}")


def settings_in(log):
    return next(line for line in log if line.startswith("Settings: "))


@pytest.mark.parametrize("name", core.FILTER_IDS[1:])
def test_the_variant_follows_the_input_and_tooltips_give_the_papers_values(plugin, name):
    _, variant, *others = algorithm(name).parameterDefinitions()
    assert (variant.name(), variant.defaultValue()) == ("VARIANT", 0)
    assert variant.options() == ["improved", "as published"]
    assert sum("Paper: " in item.toolTip() for item in others) > 5


def test_as_published_equals_the_cores_and_the_report_names_it(qgis_run, tile, tmp_path):
    result = qgis_run("ptd", INPUT=tile, VARIANT=1, REPORT=tmp_path / "report.html")
    expected = core.classify_file(tile, method="ptd", variant="as published").ground_points
    assert expected == result.GROUND_POINTS < qgis_run("ptd", INPUT=tile).GROUND_POINTS
    assert settings_in(result.log).startswith("Settings: Variant = as published;")
    assert "as published" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_parameter_set_to_its_improved_default_counts(qgis_run, tile):
    said = settings_in(qgis_run("ptd", INPUT=tile, VARIANT=1, MAX_ANGLE=20, FOLLOW_EDGES=True).log)
    assert "except for: Maximum angle (θ), Follow the ground at the edges;" in said


@pytest.mark.parametrize(("number", "said"), [(0, "improved;"), (1, "as published;")])
def test_the_variant_can_be_an_input_of_a_model(plugin, tile, number, said):
    import processing

    model, step = QgsProcessingModelAlgorithm(), QgsProcessingModelChildAlgorithm("bareearth:oba")
    choice = QgsProcessingParameterEnum("which", "Variant", ["improved", "as published"])
    model.addModelParameter(choice, QgsProcessingModelParameter("which"))
    for item in algorithm("oba").parameterDefinitions():  # as the modeler stores a step
        if not item.isDestination():
            value = {"INPUT": str(tile), "MAX_BUILDING_SIZE": 35}.get(
                item.name(), item.defaultValue()
            )
            step.addParameterSources(item.name(), [ModelValue.fromStaticValue(value)])
    step.addParameterSources("VARIANT", [ModelValue.fromModelParameter("which")])
    model.addChildAlgorithm(step)
    feedback = Feedback()
    processing.run(model, {"which": number}, feedback=feedback)
    assert f"Variant = {said} Maximum building size (C) = 35 m" in settings_in(feedback.lines)


def test_compare_takes_the_variant_and_parameters(qgis_run, tile):
    result = qgis_run("compare", INPUT=tile, FILTERS=[4, 6], VARIANT=1, PARAMETERS="CELL_SIZE=2")
    assert sum(line.endswith("as published, cell_size = 2.0") for line in result.log) == 2


def test_a_survey_takes_the_variant_and_redoes_its_tiles_when_that_changes(qgis_run, tmp_path):
    scene = village(60, 1)
    for name, part in (("west", scene.xyz[:, 0] < 30), ("east", scene.xyz[:, 0] >= 30)):
        write_scene(tmp_path / "in" / f"{name}.laz", scene.select(part))
    values = {"INPUT": tmp_path / "in", "OUTPUT": tmp_path / "out", "FILTER": 3, "MAKE_DTM": False}
    improved = qgis_run("survey", **values)
    published = qgis_run("survey", **values, VARIANT=1, PARAMETERS="MAX_ANGLE=20")
    assert "as published, except for: Maximum angle (θ);" in settings_in(published.log)
    assert (published.TILES_REDONE, improved.warnings) == (2, [])
    assert any("Expect seams" in text for text in published.warnings)
    assert qgis_run("survey", **values, VARIANT=1).GROUND_POINTS < improved.GROUND_POINTS
    with pytest.raises(QgsProcessingException, match="follows no paper"):
        qgis_run("survey", **{**values, "FILTER": 0}, VARIANT=1)
