import os
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from bareearth import classFactory, core
from benchmarks.datasets import data_folder
from scripts.qgis_profile import Profile
from scripts.scene_files import write_scene
from tests.helpers import Log, small_scene

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("data") and not (data_folder() / "isprs").is_dir():
        reason = f"the reference data is not in {data_folder()}; set BAREEARTH_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def plugin(qgis_processing):
    """The plugin, loaded into a real QGIS."""
    from processing.gui import Postprocessing

    Postprocessing.iface = None  # as without a window: QGIS 3.44 rejects pytest-qgis's stand-in
    loaded = classFactory(None)
    loaded.initGui()
    yield loaded
    loaded.unload()


@pytest.fixture
def qgis_run(plugin):
    """Run an algorithm by its short id; the results come with the log and the warnings."""
    import processing

    from tests.plugin.support import Feedback

    def run(algorithm, context=None, feedback=None, **parameters):
        feedback = feedback or Feedback()
        values = {k: str(v) if isinstance(v, os.PathLike) else v for k, v in parameters.items()}
        results = processing.run(
            f"bareearth:{algorithm}", values, feedback=feedback, context=context
        )
        return SimpleNamespace(**results, log=feedback.lines, warnings=feedback.warnings)

    return run


@pytest.fixture(params=core.FILTER_IDS)
def method(request):
    return request.param


@pytest.fixture(params=["core", "qgis"])
def run_filter(request, method):
    """The main job, with every filter, through the core and through QGIS.

    Takes the core's keyword arguments. A refusal is a `BareEarthError` either way.
    """

    def by_core(source, output=None, **options):
        log = Log()
        result = core.classify_file(source, output, method, monitor=log.monitor, **options)
        return SimpleNamespace(DTM=result.dtm, log=log.lines, warnings=log.warnings)

    def by_qgis(source, output=None, **options):
        from qgis.core import QgsProcessingException

        if "units" in options:
            options["units"] = 1 + list(core.UNITS).index(options["units"])
        parameters = {name.upper(): value for name, value in options.items()}
        try:
            return request.getfixturevalue("qgis_run")(
                method, INPUT=source, OUTPUT=output, **parameters
            )
        except QgsProcessingException as error:
            raise core.BareEarthError(str(error)) from error

    return by_core if request.param == "core" else by_qgis


@pytest.fixture
def tile(tmp_path):
    """`small_scene` as a file."""
    return write_scene(tmp_path / "tile.laz", small_scene())


@pytest.fixture
def profile(tmp_path):
    """A private QGIS profile with this checkout as a plugin."""
    return Profile(tmp_path / "profile").with_checkout()
