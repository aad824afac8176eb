"""The [planning] table of fieldfit.toml."""

from pydantic import Field

from fieldfit.config import Section


class PlanningSettings(Section):
    """The link on which the calibration report compares the untuned model with the tuned one.

    Parameters
    ----------
    max_loss_db : the path loss that the link allows, before any shadow margin
    edge_probability : the share of the cell's edge to cover
    """

    max_loss_db: float = Field(140.0, gt=0, le=300)
    edge_probability: float = Field(0.9, gt=0, lt=1)
