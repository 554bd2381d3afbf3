"""bareearth:normalize"""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterRasterLayer

from .. import core
from ..core.engine.heights import HEIGHT
from ..core.options import Resources
from ..core.rasters.settings import CanopySettings
from ..provider import styles
from ..provider.cloud_parameters import CloudOutput
from ..provider.parameters import is_unset
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm
from .run import Run, text_of


class Normalize(CloudAlgorithm):
    key = "normalize"
    title = "Height above ground and canopy height"
    group_key = "tools"
    icon_name = "heights"
    help_page = "canopy"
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
        "Gives every point its height above the ground, and makes canopy height and surface "
        "rasters. Run a ground filter first, or give a terrain model. Heights are in the cloud's "
        "own unit, and the rasters share the grid of the DTM. For many tiles, use the survey tool.",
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
        terrain = QgsProcessingParameterRasterLayer(
            "TERRAIN", tr("Terrain model to measure from"), optional=True
        )
        self.add(terrain, tr("A DTM that you already have, in place of the ground points."))
        self.add_parameters(CanopySettings, optional=True)
        self.add_terrain_parameters(classified=True)
        self.add_reading()
        self.add_parameters(Resources)
        self.add(
            CloudOutput("OUTPUT", tr("Cloud with heights")), tr("A .laz, .las or .copc.laz file.")
        )
        self.add_raster(
            "CHM",
            tr("Canopy height (CHM)"),
            tr("The surface minus the terrain; buildings too."),
        )
        self.add_raster(
            "DSM",
            tr("Surface model (DSM)"),
            tr("The top of all returns, noise aside."),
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
        replace_z = run.value("Boolean", "REPLACE_Z")
        result = core.normalize(
            output=cloud.path,
            replace_z=replace_z,
            terrain=self._terrain(run),
            chm=chm.path,
            dsm=dsm.path,
            dtm=dtm.path,
            **run.terrain_options(),
            **run.input_options(share=0.85 if cloud.project else 1),
        )
        loader = run.loader()
        style = partial(
            styles.cloud_by_height, srs=result.frame, attribute="Z" if replace_z else HEIGHT
        )
        loader.cloud(cloud, tr("heights"), result.classes, run.monitor.part(0.85, 1), style=style)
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

    def _terrain(self, run: Run) -> str | None:
        if is_unset(run.parameters.get("TERRAIN")):
            return None
        layer = run.value("RasterLayer", "TERRAIN")
        if layer is None or layer.providerType() != "gdal":
            raise core.BareEarthError(
                tr("The terrain model must be a raster file, such as a GeoTIFF.")
            )
        return layer.source()
