"""One link, from a saved model to its figures and its page."""

from collections.abc import Sequence
from pathlib import Path

from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.coverage.link import LinkEnd, LinkRadio, LinkResult, one_link
from fieldfit.coverage.maps import CoverageSettings
from fieldfit.errors import InputError
from fieldfit.output import write_text
from fieldfit.studies.survey import File
from fieldfit.terrain import Terrain, terrain_in

_LIMITS = {"latitude": (-90, 90), "longitude": (-180, 180), "height": (0.1, 20_000)}


def link(
    model: TunedModel,
    start: Sequence[float],
    end: Sequence[float],
    *,
    freq_mhz: float | None = None,
    eirp_dbm: float | None = None,
    rx_gain_dbi: float = 0.0,
    sensitivity_dbm: float = CoverageSettings().level_dbm,
    max_loss_db: float | None = None,
    planning: bool = False,
    terrain: File | None = None,
    report: File | None = None,
) -> LinkResult:
    """The loss between two antennas, which is the same both ways, with its σ and the margin.

    Parameters
    ----------
    model : the tuned model, as from `load_model`
    start, end : each antenna's latitude and longitude in degrees, and its height above the ground in m
    freq_mhz : frequency, MHz; by default the campaign's
    eirp_dbm : the sender's EIRP towards the other end, dBm; by default that of the measured cells
    rx_gain_dbi : the receiving antenna's gain less its cable's loss, dBi
    sensitivity_dbm : the least level that will do, dBm
    max_loss_db : the greatest loss that will do, dB, in place of those three
    planning : use the planning model even from a measured mast
    terrain : ground for the profile, where the model was tuned without any
    report : an HTML file to write, with the profile

    Returns
    -------
    LinkResult : the loss and σ in dB, the margin, and the clearance
    """
    for name, given in (("start", start), ("end", end)):
        if len(given) != len(_LIMITS):
            raise InputError(f"the link's {name} must be a latitude, a longitude and a height")
        for (what, (low, high)), value in zip(_LIMITS.items(), given, strict=True):
            if not low <= value <= high:
                raise InputError(
                    f"the {what} of the link's {name} must lie between {low:g} and {high:g}, not {value:g}"
                )
    if freq_mhz is not None and not 0.1 <= freq_mhz <= 300_000:
        raise InputError(f"freq_mhz must lie between 0.1 and 300,000, not {freq_mhz:g}")
    ends, radio = (
        (LinkEnd(*start), LinkEnd(*end)),
        LinkRadio(sensitivity_dbm, eirp_dbm, rx_gain_dbi, max_loss_db),
    )
    ground = Terrain(terrain_in(terrain), warn=False) if terrain and not model.terrain else None
    result, profile, diffracted = one_link(model, ends, radio, freq_mhz, planning, ground)
    if report:
        from fieldfit.report.drives.link import link_page

        write_text(Path(report), link_page(result, ends, profile, diffracted))
    return result
