"""Everything that runs without QGIS. The names here are public; see docs/python.md."""

from .arrays import classify, find_ground
from .comparison import Comparison, compare
from .denoise import mark_noise
from .errors import BareEarthError
from .evaluation import evaluate
from .filters import FILTER_IDS
from .geometry.monitor import Cancelled, Monitor
from .heights import Normalized, normalize
from .io.frame import UNITS
from .metrics import Accuracy
from .pipeline import Result, classify_file, make_dtm
from .survey.run import SurveyError, SurveyResult, classify_survey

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
    "classify",
    "classify_file",
    "classify_survey",
    "compare",
    "evaluate",
    "find_ground",
    "make_dtm",
    "mark_noise",
    "normalize",
]
