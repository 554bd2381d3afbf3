"""bareearth:noise"""

from __future__ import annotations

from typing import Any

from .. import core
from ..core.filters.noise import NOISE
from ..core.options import Resources
from ..provider.cloud_parameters import CloudOutput
from ..provider.look import tr
from .base import CloudAlgorithm
from .run import Run, text_of


class Noise(CloudAlgorithm):
    key = NOISE.id
    title = NOISE.name
    group_key = "tools"
    icon_name = "noise"
    search_tags = ("noise", "outlier", "clean", "denoise", "low points", "birds")
    about = (NOISE.summary,)

    def define(self) -> None:
        self.add_input()
        self.add_declared(NOISE.settings)
        self.add_keep_classes(advanced=True)
        self.add_reading()
        self.add_declared(Resources)
        output = CloudOutput("OUTPUT", tr("Cloud with noise marked"), skippable=False)
        self.add(output, tr("A .laz, .las or .copc.laz file with every point of the input."))
        self.add_numbers(
            LOW_NOISE_POINTS=tr("Low noise points found"),
            HIGH_NOISE_POINTS=tr("High noise points found"),
            TOTAL_POINTS=tr("All points"),
        )

    def work(self, run: Run) -> dict[str, Any]:
        cloud = run.destination("OUTPUT")
        options = run.input_options(share=0.85 if cloud.project else 1)
        result = core.mark_noise(
            output=cloud.path or "", keep_classes=run.classes("KEEP_CLASSES"), **options
        )
        run.loader().cloud(cloud, tr("noise marked"), result.classes, run.monitor.part(0.85, 1))
        return {
            "OUTPUT": text_of(result.output),
            "LOW_NOISE_POINTS": result.low_noise_points,
            "HIGH_NOISE_POINTS": result.high_noise_points,
            "TOTAL_POINTS": result.total_points,
        }
