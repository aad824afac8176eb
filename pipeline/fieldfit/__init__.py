"""Tune radio propagation models on field measurements. docs/api.md lists what is public."""

import sys
from typing import TYPE_CHECKING

from fieldfit._version import __version__
from fieldfit.errors import InputError
from fieldfit.lazy import exports
from fieldfit.moved import MovedModules

if TYPE_CHECKING:
    from fieldfit.calibration.model.tuned import TunedModel
    from fieldfit.calibration.result import Calibration
    from fieldfit.coverage.loading import load_model
    from fieldfit.coverage.optimisation.review import review_network
    from fieldfit.notices import Notice
    from fieldfit.project.history import compare_runs
    from fieldfit.project.init import init_project
    from fieldfit.propagation import path_loss_db
    from fieldfit.report.pdf import write_pdf
    from fieldfit.stages.pipeline import RunResult, run
    from fieldfit.studies.coverage import write_coverage
    from fieldfit.studies.drive_comparison import compare_drives
    from fieldfit.studies.link import link
    from fieldfit.studies.placing import place_sites
    from fieldfit.studies.predict import predict_file
    from fieldfit.studies.reading import read
    from fieldfit.studies.tuning import tune
    from fieldfit.studies.validation import validate
    from fieldfit.units import convert

__all__ = [
    "Calibration",
    "InputError",
    "Notice",
    "RunResult",
    "TunedModel",
    "__version__",
    "compare_drives",
    "compare_runs",
    "convert",
    "init_project",
    "link",
    "load_model",
    "path_loss_db",
    "place_sites",
    "predict_file",
    "read",
    "review_network",
    "run",
    "tune",
    "validate",
    "write_coverage",
    "write_pdf",
]
__getattr__ = exports(
    __name__,
    {
        "Calibration": "calibration.result",
        "Notice": "notices",
        "RunResult": "stages.pipeline",
        "TunedModel": "calibration.model.tuned",
        "compare_drives": "studies.drive_comparison",
        "compare_runs": "project.history",
        "convert": "units",
        "init_project": "project.init",
        "link": "studies.link",
        "load_model": "coverage.loading",
        "path_loss_db": "propagation",
        "place_sites": "studies.placing",
        "predict_file": "studies.predict",
        "read": "studies.reading",
        "review_network": "coverage.optimisation.review",
        "run": "stages.pipeline",
        "tune": "studies.tuning",
        "validate": "studies.validation",
        "write_coverage": "studies.coverage",
        "write_pdf": "report.pdf",
    },
)
sys.meta_path.append(MovedModules())
