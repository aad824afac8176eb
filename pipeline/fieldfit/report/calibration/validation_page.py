"""The page of `fieldfit validate`."""

from collections.abc import Sequence
from pathlib import PurePath

import pandas as pd

from fieldfit.arrays import floats
from fieldfit.calibration.proof import Proof
from fieldfit.report.calibration import figures
from fieldfit.report.page import render


def validation_page(result: Proof, label: str, errors: pd.DataFrame, files: Sequence[str]) -> str:
    """`errors` has each point's `distance_m` and `error_db`."""
    return render(
        "validation.html",
        result=result,
        label=label,
        files=[PurePath(file).name for file in files],
        distance=figures.error_against_distance(errors),
        histogram=figures.residual_histogram(floats(errors["error_db"])),
    )
