"""The parts of the training of the `auto` filter; `scripts.train_auto` runs them."""
