"""Rebuild the weights of the `auto` filter: ``python -m training``."""

from __future__ import annotations

from bareearth.core.filters.auto.model import WEIGHTS

from .examples import all_examples
from .sites import scored_sites
from .stages import fine_tune, train_base, with_risk


def main() -> None:
    examples = all_examples()
    print(f"Training on {len(examples)} clouds", flush=True)
    base = train_base(examples, unseen=scored_sites())
    with_risk(fine_tune(base), base).save(WEIGHTS)
    print(f"Wrote {WEIGHTS}")


if __name__ == "__main__":
    main()
