"""A pytest plugin that loads before pytest-qgis starts Qt, which aborts without a screen."""

import os

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
