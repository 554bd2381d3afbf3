"""bareearth:normalize"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterBoolean

from .. import core
from ..core.options import Resources
from ..core.rasters.terrain import TerrainSettings
from ..provider import styles
from ..provider.cloud_parameters import CloudOutput
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm
from .run import Run, text_of


class Normalize(CloudAlgorithm):
    key = "normalize"
    title = "Height above ground and canopy height"
    group_key = "tools"
    icon_name = "heights"
    search_tags = (
        "normalize",
        "normalise",
        "hag",
        "chm",
        "dsm",
        "ndsm",
        "canopy",
        "forest",
        "trees",
    )
    about = (
        "Gives every point its height above the ground (class 2), and makes surface and canopy "
        "height rasters. Run a ground filter first. Heights are in the cloud's own unit, and the "
        "rasters share the grid of the DTM.",
    )

    def define(self) -> None:
        self.add_input(tr("Classified point cloud"))
        advice = tr(
            "If off, the height is the extra dimension HeightAboveGround. If on, it is Z, and the "
            "old Z is kept as the dimension Elevation."
        )
        self.add(
            QgsProcessingParameterBoolean("REPLACE_Z", tr("Put the height in place of Z"), False),
            advice,
        )
        self.add_parameters(TerrainSettings)
        self.add_reading()
        self.add_parameters(Resources)
        self.add(
            CloudOutput("OUTPUT", tr("Cloud with heights")), tr("A .laz, .las or .copc.laz file.")
        )
        self.add_raster(
            "CHM",
            tr("Canopy height (CHM)"),
            tr("The surface minus the terrain; buildings too."),
            False,
        )
        self.add_raster(
            "DSM",
            tr("Surface model (DSM)"),
            tr("The highest point of each cell, noise aside."),
            False,
        )
        self.add_raster(
            "DTM", tr("Terrain model (DTM)"), tr("The ground, on the same grid."), False
        )
        self.add_point_counts()

    def work(self, run: Run) -> dict[str, Any]:
        chm, dsm, dtm = map(run.destination, ("CHM", "DSM", "DTM"))
        cloud = run.cloud_destination("OUTPUT", chm, dsm, dtm)
        run.warn_if_idle(cloud.path, chm.path, dsm.path, dtm.path)
        result = core.normalize(
            output=cloud.path,
            replace_z=run.value("Boolean", "REPLACE_Z"),
            chm=chm.path,
            dsm=dsm.path,
            dtm=dtm.path,
            **run.input_options(share=0.85 if cloud.project else 1),
        )
        loader = run.loader()
        loader.cloud(cloud, tr("heights"), result.classes, run.monitor.part(0.85, 1))
        loader.heights(chm, tr("canopy height"), result.frame, styles.CANOPY)
        loader.relief(dsm, tr("DSM"), result.frame)
        loader.relief(dtm, tr("DTM"), result.frame)
        return {
            "OUTPUT": text_of(result.output),
            "CHM": text_of(result.chm),
            "DSM": text_of(result.dsm),
            "DTM": text_of(result.dtm),
            "GROUND_POINTS": result.ground_points,
            "TOTAL_POINTS": result.total_points,
        }
