"""bareearth:noise"""

from __future__ import annotations

from typing import Any

from .. import core
from ..core.noise.detection import NoiseSettings
from ..core.options import Resources
from ..provider.cloud_parameters import CloudOutput
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm
from .run import Run, text_of


class Noise(CloudAlgorithm):
    key = "noise"
    title = "Mark noise"
    group_key = "tools"
    icon_name = "noise"
    help_page = "noise"
    search_tags = ("noise", "outlier", "clean", "denoise", "low points", "birds", "haze")
    about = (
        "Gives class 7 to echoes from under the ground, and class 18 to birds, haze, clouds and "
        "counts of sunlight. No point is removed, and all others keep their class. The ground "
        "filters set most of this aside by themselves; use this tool to clean a cloud that is "
        "already classified, to catch lone points nearer to the land, or to choose the method.",
    )

    def define(self) -> None:
        self.add_input()
        self.add_parameters(NoiseSettings)
        self.add_keep_classes(advanced=True)
        self.add_reading()
        self.add_parameters(Resources)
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
