"""The compiled kernels: one extension module for each folder of the top-level _kernels/."""

from trendaccessor._kernels.core import EvaluateJob, FitJob, Job
from trendaccessor._kernels.joint import JointJob
from trendaccessor._kernels.l1 import L1Job
from trendaccessor._kernels.plq import EngineJob
from trendaccessor._kernels.smoothers import SmootherJob
from trendaccessor._kernels.spatial import SpatialJob
from trendaccessor._kernels.time import Dates, measure_groups
from trendaccessor._kernels.tuning import (
    BreakpointsJob,
    DickeyFullerJob,
    ExtensionJob,
    LamMaxJob,
    NoiseJob,
    SurveyJob,
    TrialsJob,
)
from trendaccessor._kernels.tv import TvJob

__all__ = [
    "BreakpointsJob",
    "Dates",
    "DickeyFullerJob",
    "EngineJob",
    "EvaluateJob",
    "ExtensionJob",
    "FitJob",
    "Job",
    "JointJob",
    "L1Job",
    "LamMaxJob",
    "NoiseJob",
    "SmootherJob",
    "SpatialJob",
    "SurveyJob",
    "TrialsJob",
    "TvJob",
    "measure_groups",
]
