"""Everything that runs without QGIS. The names here are public; see docs/python.md."""

from .errors import BareEarthError
from .filters import FILTER_IDS
from .io.crs.spatial_reference import UNITS
from .monitor import Cancelled, Monitor
from .quality.checkpoints import VerticalAccuracy
from .quality.metrics import Accuracy
from .tools.arrays import classify, find_ground
from .tools.checkpoints import check_points
from .tools.classify import classify_file
from .tools.compare import Comparison, compare
from .tools.dtm import make_dtm
from .tools.evaluate import evaluate
from .tools.fix import fix_ground
from .tools.noise import mark_noise
from .tools.normalize import Normalized, normalize
from .tools.result import Result
from .tools.survey import SurveyError, SurveyResult, classify_survey

__all__ = [
    "FILTER_IDS",
    "UNITS",
    "Accuracy",
    "BareEarthError",
    "Cancelled",
    "Comparison",
    "Monitor",
    "Normalized",
    "Result",
    "SurveyError",
    "SurveyResult",
    "VerticalAccuracy",
    "check_points",
    "classify",
    "classify_file",
    "classify_survey",
    "compare",
    "evaluate",
    "find_ground",
    "fix_ground",
    "make_dtm",
    "mark_noise",
    "normalize",
]
