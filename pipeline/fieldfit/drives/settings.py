"""The `[survey]` table of the settings."""

from pydantic import Field

from fieldfit.config import Section


class SurveySettings(Section):
    """How a drive is averaged and judged. The worst threshold of a level marks it as weak.

    Parameters
    ----------
    square_m : the side of the squares
    max_points : squares double in size to keep within this
    rsrp_dbm, rscp_dbm, level_dbm, path_loss_db : up to six thresholds for LTE and NR, UMTS, other levels, and losses
    rsrq_db, sinr_db : thresholds of quality
    height_m, freq_mhz : the height of estimated cells, and their frequency where the log has none
    """

    square_m: float = Field(20.0, ge=1, le=1000)
    max_points: int = Field(500_000, ge=100)
    rsrp_dbm: tuple[float, ...] = Field((-80.0, -90.0, -100.0, -110.0), min_length=1, max_length=6)
    rscp_dbm: tuple[float, ...] = Field((-75.0, -85.0, -95.0, -105.0), min_length=1, max_length=6)
    level_dbm: tuple[float, ...] = Field((-65.0, -75.0, -85.0, -95.0), min_length=1, max_length=6)
    path_loss_db: tuple[float, ...] = Field((120.0, 130.0, 140.0, 150.0), min_length=1, max_length=6)
    rsrq_db: tuple[float, ...] = Field((-10.0, -15.0, -20.0), min_length=1, max_length=6)
    sinr_db: tuple[float, ...] = Field((20.0, 13.0, 0.0), min_length=1, max_length=6)
    height_m: float = Field(30.0, gt=0, le=3000)
    freq_mhz: float = Field(1800.0, ge=0.1, le=300_000)
