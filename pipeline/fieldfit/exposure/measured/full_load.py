"""From what was measured to the field at full traffic: a factor on power for each signal."""

from contextlib import suppress
from dataclasses import dataclass, replace

from fieldfit.bands import resource_blocks, usual_subcarrier_khz
from fieldfit.errors import InputError
from fieldfit.exposure.services import control_signal, only_technology, plain_name, technology_of
from fieldfit.exposure.settings import Band, FullLoad

_TECHNOLOGY_OF_SIGNAL = {"rxlev": "GSM", "rscp": "UMTS", "rsrp": "LTE", "ssb": "NR", "sync": "NR"}
# The most resource blocks that a carrier can have.
_WIDEST = {"LTE": 100, "NR": 273}
# Operators usually give the UMTS pilot a tenth of a cell's full power, and seldom under a twentieth.
_USUAL_PILOT_SHARE, _LEAST_PILOT_SHARE = 0.1, 0.05
# The worst ordinary values. LTE has reference signals on at most four ports. A traffic beam of 64 elements
# has 18 dB over one element, and SSB beams have some gain of their own.
_MOST_PORTS, _MOST_BEAM_GAIN_DB, _MOST_GSM_CARRIERS = 4, 20.0, 4
# From here up, an RSRP of no stated technology is far more likely NR's than LTE's.
_NR_FROM_MHZ = 3300.0
# NR is run with both 15 and 30 kHz subcarriers in these bands.
_EITHER_SPACING_MHZ = (2300.0, 2690.0)


@dataclass(frozen=True)
class Measured:
    """A signal, as far as its factor depends on it.

    `ports` is how many of its cell's ports were read, and `by_port` whether a column told them apart.
    """

    service: str
    technology: str
    quantity: str
    carriers: float
    freq_mhz: float
    ports: int
    by_port: bool


@dataclass(frozen=True)
class Extrapolation:
    """`gap` says why no factor can be trusted to bound the field, and `assumption` what had to be guessed.

    The factor would be `worst` times more if the `unstated` settings had their worst ordinary values.
    """

    factor: float = 1.0
    basis: str = ""
    assumption: str = ""
    gap: str = ""
    worst: float = 1.0
    unstated: str = ""


def extrapolation(signal: Measured, load: FullLoad, band: Band | None) -> Extrapolation:
    """The factor for one signal. A band's own figures win over the general ones.

    GSM: the carriers. UMTS: 1 / the pilot's share. LTE: 12 N_RB · ports · downlink share / boost.
    NR: 12 N_RB · beam gain · downlink share · power reduction. `carriers` multiplies any of the last three.
    """
    kind, technology = signal.quantity or control_signal(signal.service), signal.technology
    carriers = signal.carriers if signal.carriers > 0 else None
    is_total = False
    if band:
        # A band that merely holds a control signal's frequency does not make it anything else.
        speaks = not kind or (not signal.quantity and plain_name(band.name) == plain_name(signal.service))
        if band.power_factor and (speaks or band.signal == "control"):
            return Extrapolation(band.power_factor, "stated factor")
        own = band.model_dump(include=set(FullLoad.model_fields), exclude_none=True)
        load, technology = load.model_copy(update=own), band.technology or technology
        is_total = speaks and band.signal == "total"
        kind = "" if is_total else kind or "control" * (band.signal == "control")
    technology = only_technology(signal.service) or technology or technology_of(signal.service)
    if band and band.gsm_carriers:
        technology = technology or "GSM"
    if (technology or _TECHNOLOGY_OF_SIGNAL.get(kind)) == "GSM" and not is_total:
        return _gsm(carriers or load.gsm_carriers, bool(kind))
    found = _from_control(technology, kind, signal, load) if kind else Extrapolation()
    if band and band.power_factor and band.power_factor > found.factor:
        return Extrapolation(band.power_factor, "stated factor")
    if not carriers or carriers == 1:
        return found
    basis = ", ".join(filter(None, [found.basis, f"{carriers:g} carriers"]))
    return replace(found, factor=found.factor * carriers, basis=basis)


def _gsm(carriers: float | None, control: bool) -> Extrapolation:
    if carriers:
        return Extrapolation(carriers, f"{carriers:g} GSM carrier{'s' * (carriers != 1)}")
    gap = "GSM control channel without gsm_carriers" * control
    return Extrapolation(gap=gap, worst=_MOST_GSM_CARRIERS, unstated="gsm_carriers")


def _from_control(technology: str, kind: str, signal: Measured, load: FullLoad) -> Extrapolation:
    if not technology and kind == "rsrp":
        return _of_lte_or_nr(signal, load)
    technology = technology or _TECHNOLOGY_OF_SIGNAL.get(kind, "")
    if technology == "UMTS":
        share = load.umts_pilot_share or _USUAL_PILOT_SHARE
        found = Extrapolation(1 / share, f"pilot at {100 * share:g} %")
        guess = "The UMTS pilot is taken as 10 % of full power (umts_pilot_share)."
        worst = share / _LEAST_PILOT_SHARE
        return found if load.umts_pilot_share else _doubted(found, "umts_pilot_share", worst, guess)
    if technology in _WIDEST:
        return _lte(signal, load) if technology == "LTE" else _nr(signal, load)
    return Extrapolation(gap="control signal of an unknown technology")


def _doubted(found: Extrapolation, setting: str, worst: float, guess: str) -> Extrapolation:
    return replace(
        found,
        assumption="\n".join(filter(None, [found.assumption, guess])),
        worst=found.worst * max(worst, 1),
        unstated=", ".join(filter(None, [found.unstated, setting * (worst > 1)])),
    )


def _of_lte_or_nr(signal: Measured, load: FullLoad) -> Extrapolation:
    """Where the settings describe NR too, or the band is NR's, either may be meant."""
    lte = _lte(signal, load)
    if not (signal.freq_mhz >= _NR_FROM_MHZ or load.nr_bandwidth_mhz or load.nr_beam_gain_db is not None):
        return _doubted(lte, "", 1, "An RSRP of no stated technology is taken as LTE's.")
    nr = _nr(signal, load)
    name, taken, other = ("NR", nr, lte) if signal.freq_mhz >= _NR_FROM_MHZ else ("LTE", lte, nr)
    worst = other.factor * other.worst / (taken.factor * taken.worst)
    return _doubted(taken, "technology", worst, f"An RSRP of no stated technology is taken as {name}'s.")


def _lte(signal: Measured, load: FullLoad) -> Extrapolation:
    blocks = resource_blocks("LTE", load.lte_bandwidth_mhz) if load.lte_bandwidth_mhz else _WIDEST["LTE"]
    ports = max((load.lte_ports or 1) / (signal.ports if signal.by_port else 1), 1)
    share, boost_db = load.lte_downlink_share or 1, load.lte_boost_db or 0
    basis = f"{12 * blocks} subcarriers, ports {ports:g}, downlink {share:g}, boost {boost_db:g} dB"
    found = Extrapolation(12 * blocks * ports * share / 10 ** (boost_db / 10), basis)
    if not load.lte_bandwidth_mhz:
        found = _doubted(found, "", 1, _widest("LTE"))
    if load.lte_ports or signal.ports >= _MOST_PORTS:
        return found
    guess = f"An LTE cell is taken to have only the ports read, and at worst {_MOST_PORTS} (lte_ports)."
    return _doubted(found, "lte_ports", _MOST_PORTS / signal.ports, guess)


def _nr(signal: Measured, load: FullLoad) -> Extrapolation:
    blocks, most_blocks, guess = _nr_blocks(signal.freq_mhz, load)
    share, beam_db = (load.nr_downlink_share or 1) * (load.nr_power_reduction or 1), load.nr_beam_gain_db
    basis = f"{12 * blocks} subcarriers, beam {beam_db or 0:g} dB, downlink {share:g}"
    found = Extrapolation(12 * blocks * share * 10 ** ((beam_db or 0) / 10), basis)
    found = _doubted(found, "nr_subcarrier_khz", most_blocks / blocks, guess)
    if beam_db is not None:
        return found
    guess = (
        f"NR's traffic beam is taken as its SSB beam, at worst +{_MOST_BEAM_GAIN_DB:g} dB (nr_beam_gain_db)."
    )
    return _doubted(found, "nr_beam_gain_db", 10 ** (_MOST_BEAM_GAIN_DB / 10), guess)


def _nr_blocks(freq_mhz: float, load: FullLoad) -> tuple[int, int, str]:
    """The carrier's resource blocks, the most that it could ordinarily have, and what was assumed."""
    width_mhz = load.nr_bandwidth_mhz
    if not width_mhz:
        return _WIDEST["NR"], _WIDEST["NR"], _widest("NR")
    if load.nr_subcarrier_khz:
        blocks = resource_blocks("NR", width_mhz, load.nr_subcarrier_khz)
        return blocks, blocks, ""
    usual_khz = usual_subcarrier_khz("NR", freq_mhz) if freq_mhz > 0 else 15.0
    possible = {}
    for spacing_khz in (usual_khz, 15.0, 30.0, 120.0):
        with suppress(InputError):
            possible[spacing_khz] = resource_blocks("NR", width_mhz, spacing_khz)
    spacing_khz = next(iter(possible), usual_khz)
    blocks = resource_blocks("NR", width_mhz, spacing_khz)
    either = _EITHER_SPACING_MHZ[0] <= freq_mhz <= _EITHER_SPACING_MHZ[1]
    guess = f"NR subcarriers are taken as {spacing_khz:g} kHz, by the band (nr_subcarrier_khz)."
    return blocks, max(possible.values()) if either else blocks, guess


def _widest(technology: str) -> str:
    setting = f"{technology.lower()}_bandwidth_mhz"
    return f"{technology} carriers are taken to be the widest, {_WIDEST[technology]} resource blocks ({setting})."
