"""bareearth:evaluate"""

from __future__ import annotations

import math
from typing import Any

from .. import core
from ..core.cloud.loaded import UNSCORED_CLASSES
from ..provider.presentation import tr
from .cloud_algorithm import CloudAlgorithm
from .run import Run

# By the attribute of `core.Accuracy`; an output's name is the same in capitals.
FIGURES = {
    "type1_error": "Type I error: ground lost [%]",
    "type2_error": "Type II error: objects taken for ground [%]",
    "total_error": "Total error [%]",
    "kappa": "Kappa [%]",
    "dtm_rmse": "DTM RMSE [m]",
    "ground_kept": "Ground points classified as ground",
    "ground_lost": "Ground points classified as object",
    "object_kept": "Object points classified as ground",
    "object_removed": "Object points classified as object",
}


class Evaluate(CloudAlgorithm):
    key = "evaluate"
    title = "Evaluate against a reference"
    group_key = "assess"
    icon_name = "evaluate"
    help_page = "choosing"
    search_tags = ("accuracy", "error", "kappa", "rmse", "validate", "isprs", "quality")
    inputs = ("INPUT", "REFERENCE")
    about = (
        "Compares the ground of a classified cloud with that of a reference. It gives "
        "type I, type II and total error, kappa, the cross-matrix and the RMSE between the two "
        "terrains, and a report with an error map and a profile.",
    )

    def define(self) -> None:
        self.add_input(tr("Classified point cloud"))
        advice = tr(
            "The same points in any order: a cloud with classes, or ISPRS text (x y z label, "
            "where 0 is ground)."
        )
        self.add_input(tr("Reference"), "REFERENCE", advice)
        advice = tr(
            "Points with these classes in the reference are not counted: noise, water, overlap."
        )
        self.add_classes("IGNORE_CLASSES", tr("Classes to ignore"), UNSCORED_CLASSES, advice)
        self.add_ground_classes(advanced=True)
        self.add_reading()
        self.add_report(tr("Evaluation report"), tr("One HTML page that needs no other file."))
        self.add_numbers(**{name.upper(): tr(label) for name, label in FIGURES.items()})

    def work(self, run: Run) -> dict[str, Any]:
        report = run.destination("REPORT").path
        accuracy = core.evaluate(
            reference=run.source("REFERENCE").path,
            report=report,
            ignore_classes=run.classes("IGNORE_CLASSES"),
            ground_classes=run.ground_classes(),
            **run.input_options(),
        )
        figures = {name.upper(): getattr(accuracy, name) for name in FIGURES}
        return {"REPORT": report, **{k: None if math.isnan(v) else v for k, v in figures.items()}}
