"""bareearth:installdependencies. It must load without scipy, so it does not import the core."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
)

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
        "lazrs, which read LAS and LAZ, and matplotlib for reports if it is missing. They go into "
        "your QGIS profile; nothing of QGIS is changed, and no restart is needed.",
    )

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
        if advice := dependencies.lacking_from_qgis():
            raise QgsProcessingException(advice)
        cluster = self.parameterAsBoolean(parameters, "CLUSTER", context)
        wanted = [name for name in dependencies.REQUIREMENTS if cluster or name != "distributed"]
        missing = dependencies.missing(wanted)
        if missing:
            folder = dependencies.packages_folder()
            feedback.pushInfo(tr("Installing {0} into {1}").format(", ".join(missing), folder))
            try:
                dependencies.install(missing, feedback.pushConsoleInfo, feedback.isCanceled)
            except OSError as error:
                raise QgsProcessingException(
                    tr("Nothing can be installed into {0}: {1}").format(folder, error)
                ) from None
        feedback.pushInfo(tr("BareEarth has all that it needs."))
        return {"INSTALLED": ", ".join(missing)}
