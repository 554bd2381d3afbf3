"""bareearth:installdependencies. It must load without scipy, so it does not import the core."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import qgis.utils
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
)
from qgis.PyQt.QtCore import QTimer

from ..provider import dependencies
from ..provider.presentation import tr
from .base import BaseAlgorithm


class InstallDependencies(BaseAlgorithm):
    key = "installdependencies"
    title = "Install dependencies"
    group_key = "setup"
    icon_name = "install"
    help_page = "troubleshooting"
    search_tags = ("install", "setup", "pip", "laspy", "lazrs", "missing")
    about = (
        "Downloads the Python packages that BareEarth needs and QGIS lacks. These are laspy and "
        "lazrs, which read LAS and LAZ, and scipy and matplotlib if QGIS came without them. They "
        "go into your QGIS profile; nothing of QGIS is changed, and no restart is needed.",
    )
    _installed: Sequence[str] = ()

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        cluster = QgsProcessingParameterBoolean("CLUSTER", tr("Also install Dask"), False)
        cluster.setHelp(tr("Only for running a survey on a cluster."))
        self.addParameter(cluster)
        self.addOutput(QgsProcessingOutputString("INSTALLED", tr("Packages installed")))

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        modules = [*dependencies.NEEDED_TO_LOAD, *dependencies.NEEDED_TO_RUN]
        if self.parameterAsBoolean(parameters, "CLUSTER", context):
            modules.append("distributed")
        self._installed = dependencies.install_missing(
            modules, feedback.pushInfo, feedback.isCanceled
        )
        feedback.pushInfo(tr("BareEarth has all that it needs."))
        return {"INSTALLED": ", ".join(self._installed)}

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        """With scipy, the toolbox can be filled.

        Not in ``qgis_process``, where the refresh would come while QGIS shuts down.
        """
        if "scipy" in self._installed and qgis.utils.iface:
            # Not at once: a refresh deletes the algorithm through which a script has called us.
            QTimer.singleShot(0, self.provider().refreshAlgorithms)
        return {}
