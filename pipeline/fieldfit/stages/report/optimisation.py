"""The network's findings and the proposed tilts, for the summary and as a table."""

from pathlib import Path

import pandas as pd

from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.optimisation.review import review_network
from fieldfit.output import plain, to_csv, write_text
from fieldfit.stages.calibrate import Calibrated
from fieldfit.stages.report.summary import Document, tell

TILTS_FILE = "tilt-proposals.csv"


def add_optimisation(
    model: TunedModel, points: pd.DataFrame, calibrated: Calibrated, summary: Document, staging: Path
) -> None:
    """The table has only what a table of changes takes."""
    review = review_network(model, points, calibrated.notices, summary["settings"]["coverage"]["level_dbm"])
    summary["optimisation"] = plain(review)
    for number, found in enumerate(summary["optimisation"]["findings"], 1):
        found["spot"] = f"network-{number}"
    tell(summary, *(found.notice for found in review.findings))
    if review.tilts:
        write_text(staging / TILTS_FILE, to_csv(pd.DataFrame(review.tilts)[["cell_id", "tilt_deg"]]))
