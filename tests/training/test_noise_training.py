"""The training of the noise networks runs from end to end, on a generated tile."""

from itertools import islice
from pathlib import Path

import numpy as np

from bareearth.core.noise.networks import shipped
from bareearth.core.scenes import village
from benchmarks.datasets import Reference
from training.noise import peeling, revision
from training.noise.variants import variants


def test_it_gives_networks_like_the_shipped_ones(monkeypatch):
    scene, rng = village(50, 1.5), np.random.default_rng(0)
    tile = Reference(
        Path("village.laz"), scene.xyz, scene.return_number, scene.number_of_returns, scene.classes
    )
    clouds = list(islice(variants([tile], rng), 6))
    for module in (peeling, revision):
        monkeypatch.setattr(module, "STAGES", ((4, 30), (2, 30)))
    first = peeling.train_peeling(iter(clouds), rng)
    noise, ground = revision.train_revision(revision.peeled_clouds(iter(clouds), first), rng)
    for name, network in (
        ("peeling", first),
        ("revision_noise", noise),
        ("revision_ground", ground),
    ):
        assert network.names == shipped(name).names
        assert [each.shape for each in network.layers] == [
            each.shape for each in shipped(name).layers
        ]
        assert all(np.isfinite(layer).all() for layer in network.layers)
