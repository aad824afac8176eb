"""From what was measured to the field at full traffic: a factor on power for each signal."""

from dataclasses import dataclass

from fieldfit.bands import resource_blocks
from fieldfit.exposure.services import is_control_signal, technology_of
from fieldfit.exposure.settings import Band, FullLoad

_TECHNOLOGY_OF_QUANTITY = {"rxlev": "GSM", "rscp": "UMTS", "rsrp": "LTE"}
# The most resource blocks that a carrier can have.
_WIDEST = {"LTE": 100, "NR": 273}
# Operators usually give the UMTS pilot a tenth of a cell's full power.
_USUAL_PILOT_SHARE = 0.1


@dataclass(frozen=True)
class Extrapolation:
    """`gap` says why no factor can be trusted to bound the field, and `assumption` what had to be guessed."""

    factor: float = 1.0
    basis: str = ""
    assumption: str = ""
    gap: str = ""


def extrapolation(
    service: str, technology: str, quantity: str, carriers: float | None, load: FullLoad, band: Band | None
) -> Extrapolation:
    """The factor for one signal. A band's own figures win over the general ones.

    GSM: the carriers. UMTS: 1 / the pilot's share. LTE: 12 N_RB · ports · downlink share / boost.
    NR: 12 N_RB · beam gain · downlink share · power reduction. `carriers` multiplies any of the last three.
    """
    control = bool(quantity) or is_control_signal(service)
    if band:
        if band.power_factor:
            return Extrapolation(band.power_factor, "stated factor")
        own = band.model_dump(include=set(FullLoad.model_fields), exclude_none=True)
        load, technology = load.model_copy(update=own), band.technology or technology
        control = control if band.signal is None else band.signal == "control"
    technology = technology or technology_of(service) or _TECHNOLOGY_OF_QUANTITY.get(quantity, "")
    if band and band.gsm_carriers:
        technology = technology or "GSM"
    if technology == "GSM" and not (band and band.signal == "total"):
        return _gsm(carriers or load.gsm_carriers, control)
    found = _from_control(technology, load) if control else Extrapolation()
    if not carriers or carriers == 1:
        return found
    basis = ", ".join(filter(None, [found.basis, f"{carriers:g} carriers"]))
    return Extrapolation(found.factor * carriers, basis, found.assumption, found.gap)


def _gsm(carriers: float | None, control: bool) -> Extrapolation:
    if carriers:
        return Extrapolation(carriers, f"{carriers:g} GSM carrier{'s' * (carriers != 1)}")
    return Extrapolation(gap="GSM control channel without gsm_carriers" * control)


def _from_control(technology: str, load: FullLoad) -> Extrapolation:
    if technology == "UMTS":
        share = load.umts_pilot_share or _USUAL_PILOT_SHARE
        guess = (
            ""
            if load.umts_pilot_share
            else "The UMTS pilot is taken as 10 % of full power (umts_pilot_share)."
        )
        return Extrapolation(1 / share, f"pilot at {100 * share:g} %", guess)
    if technology == "LTE":
        subcarriers, guess = _subcarriers("LTE", load.lte_bandwidth_mhz, None)
        ports, share, boost_db = load.lte_ports or 1, load.lte_downlink_share or 1, load.lte_boost_db or 0
        basis = f"{subcarriers} subcarriers, ports {ports}, downlink {share:g}, boost {boost_db:g} dB"
        return Extrapolation(subcarriers * ports * share / 10 ** (boost_db / 10), basis, guess)
    if technology == "NR":
        subcarriers, guess = _subcarriers("NR", load.nr_bandwidth_mhz, load.nr_subcarrier_khz)
        share, reduction, beam_db = (
            load.nr_downlink_share or 1,
            load.nr_power_reduction or 1,
            load.nr_beam_gain_db,
        )
        basis = f"{subcarriers} subcarriers, beam {beam_db or 0:g} dB, downlink {share * reduction:g}"
        gap = "NR reference signal without nr_beam_gain_db" * (beam_db is None)
        return Extrapolation(subcarriers * share * reduction * 10 ** ((beam_db or 0) / 10), basis, guess, gap)
    return Extrapolation(gap="control signal of an unknown technology")


def _subcarriers(
    technology: str, bandwidth_mhz: float | None, subcarrier_khz: float | None
) -> tuple[int, str]:
    if bandwidth_mhz:
        return 12 * int(resource_blocks(technology, bandwidth_mhz, subcarrier_khz)), ""
    blocks, setting = _WIDEST[technology], f"{technology.lower()}_bandwidth_mhz"
    return (
        12 * blocks,
        f"{technology} carriers are taken to be the widest, {blocks} resource blocks ({setting}).",
    )
