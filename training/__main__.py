"""Rebuild the weights of the `auto` filter: ``python -m training``."""

from __future__ import annotations

from bareearth.core.filters.auto.network import WEIGHTS

from .examples import all_examples
from .stages import train


def main() -> None:
    examples = all_examples()
    print(f"Training on {len(examples)} clouds", flush=True)
    train(examples).save(WEIGHTS)
    print(f"Wrote {WEIGHTS}")


if __name__ == "__main__":
    main()
