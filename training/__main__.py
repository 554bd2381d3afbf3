"""Rebuild the weights of the `auto` filter: ``python -m training``."""

from __future__ import annotations

from dataclasses import replace

from bareearth.core.filters.auto.model import GENERAL, RASTER, SPARSE, weights_path

from . import sparse_stages, stages
from .examples import all_examples
from .sites import scored_sites
from .special_examples import bare_examples, smeared_examples, sparse_examples


def main() -> None:
    examples = all_examples()
    print(f"Training on {len(examples)} clouds", flush=True)
    base = stages.train_base(examples, unseen=scored_sites())
    general = stages.with_risk(stages.fine_tune(base), base)
    raster = stages.for_rasters(general, [*examples, *smeared_examples(), *bare_examples()])
    sparse = sparse_stages.fine_tune(sparse_stages.train_base(base, list(sparse_examples())))
    models = {GENERAL: general, RASTER: raster, SPARSE: replace(sparse, risk=general.risk)}
    for cloud_type, model in models.items():
        model.save(weights_path(cloud_type))
        print(f"Wrote {weights_path(cloud_type)}")


if __name__ == "__main__":
    main()
