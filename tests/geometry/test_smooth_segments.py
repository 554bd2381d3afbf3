import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bareearth.core.geometry.smooth_segments import grow_regions, smooth_segments
from bareearth.core.monitor import Monitor

X, Y = np.mgrid[-20:20, :20].reshape(2, -1) + 0.5


def segments(z, plane_distance=0.3, point_distance=3, angle=10):
    xyz = np.column_stack([X, Y, z])
    return smooth_segments(xyz, 12, plane_distance, point_distance, angle, Monitor())


def sides_joined(labels):
    return bool(set(labels[X < -5]) & set(labels[X > 5]))


def grown_with_a_queue(links, cost):
    """Steps 3 to 6 of the paper's section 3.2, one at a time."""
    labels = np.full(len(cost), -1)
    for seed in np.argsort(cost):
        if labels[seed] < 0:
            labels[seed], queue = labels.max() + 1, [seed]
            for current in queue:
                for other in links[1, links[0] == current]:
                    if labels[other] < 0:
                        labels[other] = labels[seed]
                        queue.append(other)
    return labels


@settings(max_examples=60, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), nodes=st.integers(1, 40), count=st.integers(0, 70))
def test_regions_are_those_of_seeded_growth(seed, nodes, count):
    random = np.random.default_rng(seed)
    links, cost = random.integers(0, nodes, (2, count)), random.random(nodes)
    assert np.array_equal(grow_regions(*links, cost, Monitor()), grown_with_a_queue(links, cost))


def test_a_curved_surface_is_one_segment():
    assert not segments(3 * np.sin(X / 9)).labels.any()


def test_normals_are_square_to_a_plane():
    expected = np.array([-0.5, 0.2, 1]) / np.sqrt(1.29)
    assert np.allclose(np.abs(expected @ segments(0.5 * X - 0.2 * Y).normals), 1)


def test_each_threshold_parts_what_it_should():
    fold, step = np.abs(X), 0.8 * (X > 0)
    assert not sides_joined(segments(fold, plane_distance=5).labels)
    assert sides_joined(segments(fold, plane_distance=5, angle=80).labels)
    assert not sides_joined(segments(step, plane_distance=0.05, angle=80).labels)
    assert sides_joined(segments(step, plane_distance=1, angle=80).labels)
    assert not sides_joined(segments(0 * X, point_distance=0.9).labels)
