"""A pytest plugin for the test beds that have no QGIS: it leaves out the tests that need one."""

import os

import pytest

NEED_QGIS = {"plugin", "profile", "qgis_app"}


def needs_qgis(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return bool(NEED_QGIS & set(item.fixturenames)) or parameters.get("run_filter") == "qgis"


def pytest_collection_modifyitems(config, items):
    config.hook.pytest_deselected(items=[item for item in items if needs_qgis(item)])
    items[:] = [item for item in items if not needs_qgis(item)]


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("needs what Windows lacks")
