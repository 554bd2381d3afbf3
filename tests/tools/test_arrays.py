import numpy as np
import pytest

from bareearth import core
from tests.helpers import Log, small_scene


def test_the_default_filter_is_auto():
    scene = small_scene()
    found = core.find_ground(scene.xyz, write_confidence=True)
    assert np.array_equal(core.classify(scene.xyz), found.ground)
    assert list(found.dimensions) == ["confidence"]


def test_rows_that_are_not_finite_are_not_ground_and_the_input_is_untouched():
    xyz = np.asfortranarray(np.vstack([small_scene().xyz, (np.nan, 1, 1), (1, 1, -np.inf)]))
    before = xyz.copy()
    ground = core.classify(xyz, "oba")
    assert ground.tolist() == [*core.classify(xyz[:-2].tolist(), "oba"), False, False]
    assert np.array_equal(xyz, before, equal_nan=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"xyz": np.zeros((5, 2))}, r"shape \(n, 3\)"),
        ({"xyz": [["a", "b", "c"]]}, "array of numbers"),
        ({"xyz": [[1e12, 0, 0]]}, "from the origin"),
        ({"method": "smrf"}, "no filter 'smrf'.*auto, asf"),
        ({"window": 3}, "no parameter 'window'.*max_window"),
        ({"max_window": -1}, r"max_window\] must be a number from"),
        ({"max_window": float("nan")}, "not nan"),
        ({"max_window": "wide"}, "not 'wide'"),
        ({"threads": 1.5}, "whole number"),
        ({"return_number": [1] * 5}, "number_of_returns both"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(core.BareEarthError, match=message):
        core.classify(**{"xyz": np.zeros((5, 3)), "method": "asf", **arguments})


def test_the_log_states_automatic_values(method):
    log = Log()
    core.classify(small_scene().xyz, method, monitor=log.monitor)
    (line,) = (line for line in log.lines if line.startswith("Settings"))
    assert "automatic" not in line


def test_progress_rises_and_a_cancel_stops_the_filter(method):
    shares = []
    core.classify(small_scene().xyz, method, monitor=core.Monitor(shares.append))
    assert shares == sorted(shares)
    assert len(shares) >= 2
    shares.clear()
    with pytest.raises(core.Cancelled):
        core.classify(
            small_scene().xyz, method, monitor=core.Monitor(shares.append, lambda: len(shares) > 1)
        )
