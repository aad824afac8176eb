"""Tune radio propagation models on field measurements. docs/api.md lists what is public."""

from typing import TYPE_CHECKING

from fieldfit._version import __version__
from fieldfit.errors import InputError
from fieldfit.lazy import exports

if TYPE_CHECKING:
    from fieldfit.calibration import TunedModel, load_model
    from fieldfit.propagation import path_loss_db
    from fieldfit.stages.coverage import write_coverage
    from fieldfit.stages.history import compare_runs
    from fieldfit.stages.init import init_project
    from fieldfit.stages.pipeline import RunResult, run
    from fieldfit.stages.predict import predict_file
    from fieldfit.units import convert

__all__ = [
    "InputError",
    "RunResult",
    "TunedModel",
    "__version__",
    "compare_runs",
    "convert",
    "init_project",
    "load_model",
    "path_loss_db",
    "predict_file",
    "run",
    "write_coverage",
]
__getattr__ = exports(
    __name__,
    {
        "RunResult": "stages.pipeline",
        "TunedModel": "calibration",
        "compare_runs": "stages.history",
        "convert": "units",
        "init_project": "stages.init",
        "load_model": "calibration",
        "path_loss_db": "propagation",
        "predict_file": "stages.predict",
        "run": "stages.pipeline",
        "write_coverage": "stages.coverage",
    },
)
