"""The real QGIS window, under Xvfb: dialogs, the Run button, batch mode and the modeler."""

import json
import shlex
import subprocess
import sys

import pytest

from bareearth.algorithms.toolbox import algorithm_classes
from scripts.qgis_profile import Profile
from scripts.screenshots import take_tour

CONSOLE = """
import sys
from qgis.core import QgsApplication
application = QgsApplication([], False)
application.initQgis()
sys.path.append(application.pkgDataPath() + "/python/plugins")
import bareearth, os, processing
plugin = bareearth.classFactory(None)
plugin.initProcessing()
print({command}["GROUND_POINTS"], flush=True)
os._exit(0)
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    seen = take_tour(tmp_path_factory.mktemp("tour"))
    assert "error" not in seen, seen["error"]
    return seen


def test_every_dialog_opens_with_units_beside_its_numbers(seen):
    dialogs = seen["look_at_dialogs"]
    assert len(dialogs) == len(algorithm_classes()) + 2  # the example models
    assert {"30.00 m", "0.30 m", "Automatic", "1000 MB"} <= set(dialogs["asf"])


def test_the_file_pickers_offer_las_and_laz(seen):
    assert all(pattern in seen["browse"]["INPUT"] for pattern in ("*.laz", "*.LAS", "*.xyz"))
    assert seen["browse"]["OUTPUT"] == "LAZ (*.laz) LAS (*.las) COPC (*.copc.laz)"


def test_run_loads_both_layers_and_the_window_stays_alive(seen):
    assert seen["press_run"]["layers"] == ["village auto classified", "village auto DTM"]
    assert seen["press_run"]["ticked"] == [False, True]
    assert seen["press_run"]["turns_while_running"] > 3
    assert seen["press_run"]["next_ground_points"] > 130_000


def test_copied_commands_run(seen, tmp_path):
    copied, profile = seen["press_run"], Profile(tmp_path).with_checkout()
    script = CONSOLE.format(command=copied["python"])
    done = subprocess.run(
        [sys.executable, "-c", script], env=profile.environment(), capture_output=True, text=True
    )
    assert done.stdout.strip() == str(copied["next_ground_points"]), done.stderr
    if "command" in copied:
        done = profile.qgis_process(*shlex.split(copied["command"])[1:], "--json")
        assert json.loads(done.stdout)["results"]["GROUND_POINTS"] == copied["next_ground_points"]


def test_batch_mode(seen):
    assert seen["run_batch"] == ["batch0.laz", "batch0.tif", "batch1.laz"]


def test_editing_a_model_keeps_its_links(seen):
    assert seen["edit_model"] == {"noise": True, "ground": True, "dtm": True}


IMPROVED, AS_PUBLISHED = [20, None, None, True], [6, 0, 0, False]


def test_variant_changes_the_defaults_in_the_dialog_and_leaves_what_was_typed(seen):
    dialog = seen["variant_in_dialog"]
    assert dialog["as published"] == dialog["again"] == [6, 0, 7, False]
    assert dialog["improved"] == [20, None, 7, True]
    said = "as published, except for: Reach of slope extension, Follow the ground at the edges;"
    assert said in dialog["log"]


def test_variant_changes_its_own_row_of_a_batch(seen):
    assert seen["variant_in_batch"] == [IMPROVED, AS_PUBLISHED]


def test_variant_changes_what_a_step_of_a_model_stores(seen):
    assert seen["variant_in_model"] == [AS_PUBLISHED, AS_PUBLISHED]


def test_filter_parameters_are_edited_with_widgets(seen):
    edited = seen["edit_filter_parameters"]
    assert edited["compare"] == [6, 2, "ptd.MAX_DISTANCE=2 ptd.FOLLOW_EDGES=true"]
    assert edited["survey"] == [6, 2, "MAX_DISTANCE=2 FOLLOW_EDGES=true"]
