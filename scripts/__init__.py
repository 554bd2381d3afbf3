"""Tools for developers. Run them from the root, as ``python -m scripts.NAME``."""
