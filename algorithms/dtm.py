"""bareearth:dtm"""

from __future__ import annotations

from typing import Any

from .. import core
from ..core.options import Resources
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm
from .polygon_layers import REVIEW
from .run import Run, text_of


class Dtm(CloudAlgorithm):
    key = "dtm"
    title = "Terrain model from a classified cloud"
    group_key = "tools"
    icon_name = "terrain"
    help_page = "rasters"
    search_tags = ("dtm", "dem", "tin", "raster", "interpolate", "elevation", "grid")
    about = (
        "Makes a terrain model (DTM) from the points of the ground classes. Use it on a cloud "
        "that came classified, or after editing a filter's result.",
    )

    def define(self) -> None:
        self.add_input(tr("Classified point cloud"))
        self.add_terrain_parameters(classified=True)
        self.add_reading()
        self.add_parameters(Resources)
        advice = tr("A GeoTIFF in the cloud's CRS and units.")
        self.add_raster("DTM", tr("Terrain model (DTM)"), advice, skippable=False)
        REVIEW.add_to(self)
        self.add_point_counts()

    def work(self, run: Run) -> dict[str, Any]:
        dtm = run.destination("DTM")
        review = REVIEW.is_wanted(run, [run.source().path])
        result = core.make_dtm(
            dtm=dtm.path or "", review=review, **run.terrain_options(), **run.input_options()
        )
        loader, wkt = run.loader(), result.frame.wkt
        places = {"REVIEW": REVIEW.write(run, result.places, wkt, loader)} if review else {}
        loader.relief(dtm, tr("DTM"), result.frame, run.source().path)
        return {
            "DTM": text_of(result.dtm),
            "GROUND_POINTS": result.ground_points,
            "TOTAL_POINTS": result.total_points,
            **places,
        }
