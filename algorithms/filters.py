"""The ground filters. Each class only names its filter; all else comes from the core."""

from __future__ import annotations

from typing import Any, ClassVar

from .. import core
from ..core.filters import get_filter
from ..core.filters.base import AS_PUBLISHED, Filter
from ..core.options import Resources
from ..provider.cloud_parameters import CloudOutput
from ..provider.presentation import tr
from ..provider.variants import link_widgets, without_unset
from .cloud_algorithm import CloudAlgorithm
from .polygon_layers import OUTLINES, REVIEW, outline_feature
from .run import Run, text_of

LABELS = (
    "Ground gets class 2, and noise 7 or 18. Other points that had class 0 or 2 get class 1, "
    "and the rest keep theirs. Lengths are in metres whatever the file's units."
)


class FilterAlgorithm(CloudAlgorithm):
    method: ClassVar[Filter]
    group_key = "filters"
    icon_name = "filter"

    def __init_subclass__(cls) -> None:
        cls.method = get_filter(cls.key)
        cls.title, cls.citation = cls.method.name, cls.method.citation
        cls.help_page = f"filters/{cls.key}"
        cls.about = (cls.method.summary, LABELS)
        cls.search_tags = (cls.key, "ground", "classify", "filter", "dtm", "dem", "terrain")

    def define(self) -> None:
        self.add_input()
        self.add_parameters(self.method.settings)
        link_widgets(self)
        self.add_keep_classes()
        self.add_terrain_parameters()
        self.add_reading()
        self.add_parameters(Resources)
        advice = tr("A .laz, .las or .copc.laz file with every point of the input.")
        self.add(CloudOutput("OUTPUT", tr("Classified cloud")), advice)
        self.add_raster(
            "DTM", tr("Terrain model (DTM)"), tr("A GeoTIFF in the cloud's CRS and units.")
        )
        if self.method.has_outlines:
            OUTLINES.add_to(self)
        REVIEW.add_to(self)
        advice = tr("One page with hillshade, ground density, gaps and the settings used.")
        self.add_report(tr("Quality report"), advice, by_default=False)
        self.add_point_counts()

    def work(self, run: Run) -> dict[str, Any]:
        dtm, report = run.destination("DTM"), run.destination("REPORT")
        cloud = run.cloud_destination("OUTPUT", dtm)
        outlines = self.method.has_outlines and OUTLINES.is_wanted(run, [run.source().path])
        review = REVIEW.is_wanted(run, [run.source().path])
        run.warn_if_idle(cloud.path, dtm.path, report.path, outlines, review)
        options = run.input_options(share=0.85 if cloud.project else 1)
        result = core.classify_file(
            output=cloud.path,
            method=self.key,
            dtm=dtm.path,
            report=report.path,
            keep_classes=run.classes("KEEP_CLASSES"),
            outlines=outlines,
            review=review,
            **run.terrain_options(),
            **without_unset(self.key, options, run.parameters, run.context),
        )
        name = self.key if self.key == "auto" else self.key.upper()
        if options.get("variant") == AS_PUBLISHED:
            name += " " + tr(AS_PUBLISHED)
        loader = run.loader(name)
        traced, wkt = {}, result.frame.wkt
        if review:
            traced["REVIEW"] = REVIEW.write(run, result.places, wkt, loader)
        if outlines:
            features = map(outline_feature, result.outlines)
            traced["OUTLINES"] = OUTLINES.write(run, features, wkt, loader)
        loader.cloud(cloud, tr("classified"), result.classes, run.monitor.part(0.85, 1))
        if result.dtm:
            loader.relief(dtm, tr("DTM"), result.frame, cloud.path)
        return {
            "OUTPUT": text_of(result.output),
            "DTM": text_of(result.dtm),
            "REPORT": text_of(result.report),
            "GROUND_POINTS": result.ground_points,
            "TOTAL_POINTS": result.total_points,
            **traced,
        }


class Auto(FilterAlgorithm):
    key = "auto"
    group_key = "automatic"
    icon_name = "bareearth"


class Asf(FilterAlgorithm):
    key = "asf"


class Sbf(FilterAlgorithm):
    key = "sbf"


class Ptd(FilterAlgorithm):
    key = "ptd"


class Spwt(FilterAlgorithm):
    key = "spwt"


class Em(FilterAlgorithm):
    key = "em"


class Oba(FilterAlgorithm):
    key = "oba"


FILTERS = (Auto, Asf, Sbf, Ptd, Spwt, Em, Oba)
