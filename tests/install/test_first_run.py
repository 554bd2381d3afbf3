"""A new user gets from the toolbar button to a result, with nothing installed."""

from pathlib import Path

import pytest

from scripts.screenshots import run_in_window

pytestmark = pytest.mark.install


def test_the_button_installs_what_is_missing_and_opens_the_main_job(tile):
    seen = run_in_window(Path(__file__).with_name("first_run.py"), tile.parent, venv_packages=False)
    assert "laspy, lazrs" in seen["question"]
    assert seen["layers"] == ["tile auto DTM", "tile auto classified"]
