"""From what was measured to the field at full traffic: the least, usual and most factor on power."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from fieldfit.bands import resource_blocks, usual_subcarrier_khz
from fieldfit.errors import InputError
from fieldfit.exposure.measured.bounds import CONTROL
from fieldfit.exposure.services import only_technology, plain_name, technology_of
from fieldfit.exposure.settings import Band, FullLoad

_TECHNOLOGY_OF_SIGNAL = {"rxlev": "GSM", "rscp": "UMTS", "ssb": "NR"}
# The resource blocks of the narrowest ordinary carrier (5 MHz of LTE, 10 or 20 MHz of NR) and of the widest.
_BLOCKS = {"LTE": (25, 100), "NR": (51, 273)}
# The MHz that a signal fills, where its row does not say.
_WIDEST_MHZ = {"GSM": 0.2, "UMTS": 3.84, "LTE": 18.0, "NR": 98.0}
# The least share of a channel that its signal fills.
_LEAST_FILLED = {"UMTS": 0.768, "LTE": 0.9, "NR": 0.79}
# LTE has reference signals on at most four ports. Operators give the UMTS pilot seldom under a twentieth.
_MOST_PORTS, _USUAL_PILOT_SHARE, _LEAST_PILOT_SHARE = 4, 0.1, 0.05
# A band's reading holds some of a GSM cell's traffic already; its control channel holds none.
_MOST_CARRIERS, _MOST_CARRIERS_OVER_BCCH = 4, 12
# By the MHz from which it holds. A traffic beam of 64 elements has 18 dB over one, and SSB beams have some
# gain of their own. Longer waves leave room for 16 elements on a panel, and then for 4.
_MOST_BEAM_GAIN_DB = {2300: 20.0, 1700: 12.0, 0: 6.0}
# No factor on power is larger, so a stated one whose square would be is not on the field.
_MOST_FACTOR = {"GSM": 12, "UMTS": 20, "LTE": 4800, "": 327_600}
# From here up, a control signal of no stated technology is far more likely NR's than LTE's.
_NR_FROM_MHZ = 3300.0
_GSM_MHZ = ((869, 960), (1805, 1990))


@dataclass(frozen=True)
class Measured:
    """A signal, as far as its factor depends on it. `load` holds what its row states, as name=value.

    `ports` is how many of its cell's ports were read one by one, and `width_mhz` the range that it was read in.
    """

    service: str
    technology: str
    control: str
    load: str
    carriers: float
    power_factor: float
    rbw_mhz: float
    freq_mhz: float
    width_mhz: float
    ports: int


@dataclass(frozen=True)
class Extrapolation:
    """A factor with its bounds. `unstated` are the questions that part them, each with how far down and up,
    and `used` the settings and columns that had a part.
    """

    factor: float = 1.0
    least_factor: float = 1.0
    most_factor: float = 1.0
    basis: str = ""
    assumption: str = ""
    unstated: tuple[tuple[str, float, float], ...] = ()
    used: tuple[str, ...] = ()

    def times(self, factor: float, basis: str, *used: str) -> "Extrapolation":
        scaled = (own * factor for own in (self.factor, self.least_factor, self.most_factor))
        basis = ", ".join(filter(None, (self.basis, basis)))
        return Extrapolation(*scaled, basis, self.assumption, self.unstated, self.used + used)  # type: ignore[call-arg, arg-type]

    def doubted(
        self, less: float, more: float, question: str, answer: str, guess: str = ""
    ) -> "Extrapolation":
        """With bounds that are wider by these factors."""
        less, more = min(less, 1), max(more, 1)
        return replace(
            self,
            least_factor=self.least_factor * less,
            most_factor=self.most_factor * more,
            assumption="\n".join(filter(None, (self.assumption, guess))),
            unstated=self.unstated + ((f"{question}\n{answer}", 1 / less, more),) * (more > less),
        )


def extrapolation(signal: Measured, load: FullLoad, band: Band | None) -> Extrapolation:
    """The factor for one signal. What its row states wins over its band's figures, and those over the rest.

    GSM: the carriers. UMTS: 1 / the pilot's share. LTE: 12 N_RB · ports · downlink share / boost.
    NR: 12 N_RB · beam gain · downlink share · power reduction. `carriers` multiplies any of the last three.
    """
    texts = dict(part.split("=", 1) for part in signal.load.split("; ") if part)
    systems, facts = texts.pop("code_of", ""), {name: float(text) for name, text in texts.items()}
    kind, technology, is_total = signal.control, signal.technology, False
    stated = {name: value for name, value in load if name in FullLoad.model_fields and value is not None}
    if band:
        # A band that merely holds a control signal's frequency does not make it anything else.
        speaks = kind in ("", "maybe", "code") or plain_name(band.name) == plain_name(signal.service)
        if band.power_factor and (speaks or band.signal == "control") and "stated_factor" not in facts:
            return Extrapolation().times(band.power_factor, "stated factor")
        stated |= band.model_dump(include=set(FullLoad.model_fields), exclude_none=True)
        technology = band.technology or technology or "GSM" * bool(band.gsm_carriers)
        is_total = speaks and band.signal == "total"
        kind = "" if is_total else "control" if band.signal == "control" and kind in ("", "maybe") else kind
    technology = only_technology(signal.service) or technology or technology_of(signal.service)
    technology = technology or _TECHNOLOGY_OF_SIGNAL.get(kind, "")
    stated, carriers = (
        stated | facts,
        signal.carriers if signal.carriers > 0 else facts.get("gsm_carriers", 0),
    )
    if factor := facts.get("stated_factor") or (signal.power_factor > 0 and signal.power_factor):
        found = Extrapolation().times(factor, "stated factor", "factor", "stated_factor")
        on_field = "factor" in facts and factor**2 <= _MOST_FACTOR.get(technology, _MOST_FACTOR[""])
        answer = "the heading 'Power factor' or 'Field factor'"
        return found.doubted(1, factor if on_field else 1, "Is the factor on power or on the field?", answer)
    if technology == "GSM" and not is_total:
        return _gsm(carriers or stated.get("gsm_carriers"), kind not in ("", "maybe"))
    if kind and (kind != "maybe" or technology):
        found = _from_control(technology or systems, kind, signal, stated)
    else:
        found = Extrapolation() if is_total else _from_marker(technology, signal, stated)
        may_be_gsm = math.isnan(signal.freq_mhz) or any(a <= signal.freq_mhz <= b for a, b in _GSM_MHZ)
        if (
            "gsm_carriers" in stated
            and may_be_gsm
            and not (technology or is_total or carriers or signal.service)
        ):
            found = found.doubted(1, stated["gsm_carriers"], "Is it a GSM signal?", "a technology column")
    if band and band.power_factor and band.power_factor > found.factor:
        return Extrapolation().times(band.power_factor, "stated factor")
    return (
        found.times(carriers, f"{carriers:g} carriers", *facts.keys() & {"gsm_carriers"})
        if carriers > 1
        else found
    )


def _gsm(carriers: float | None, control: bool) -> Extrapolation:
    if carriers:
        return Extrapolation().times(
            carriers, f"{carriers:g} GSM carrier{'s' * (carriers != 1)}", "gsm_carriers"
        )
    most = _MOST_CARRIERS_OVER_BCCH if control else _MOST_CARRIERS
    guess = f"A GSM cell is taken as measured, and at worst with {most} carriers (gsm_carriers)."
    return Extrapolation().doubted(
        1, most, "How many carriers has the GSM cell?", _setting("gsm_carriers"), guess
    )


def _from_marker(technology: str, signal: Measured, stated: dict[str, float]) -> Extrapolation:
    """A marker holds only the part of a signal that its resolution bandwidth lets through."""
    if not signal.rbw_mhz > 0 or "integrated_mhz" in stated:
        return Extrapolation()
    if width_mhz := stated.get("bandwidth_mhz"):
        basis = f"{width_mhz:g} MHz in an RBW of {signal.rbw_mhz:g} MHz"
        found = Extrapolation().times(max(width_mhz / signal.rbw_mhz, 1), basis, "bandwidth_mhz")
        filled = max(_LEAST_FILLED.get(technology, 1), 1 / found.factor) if width_mhz % 5 == 0 else 1
        return found.doubted(
            filled, 1, "How much of its channel does the signal fill?", "that as its bandwidth"
        )
    # Broadcasts are 0.2 MHz wide on FM and at most 8 MHz on television.
    others = next(
        width for top, width in ((108, 0.2), (694, 8.0), (math.inf, 20.0)) if not signal.freq_mhz > top
    )
    setting = f"{technology.lower()}_bandwidth_mhz"
    width_mhz = stated.get(setting) or _WIDEST_MHZ.get(
        technology, 98.0 if signal.freq_mhz >= _NR_FROM_MHZ else others
    )
    question = "Is the reading a marker on a signal that is wider than its RBW?"
    answer = "a column 'Signal bandwidth (MHz)' if so, else 'Integration bandwidth (MHz)'"
    return Extrapolation(used=(setting,)).doubted(1, width_mhz / signal.rbw_mhz, question, answer)


def _from_control(technology: str, kind: str, signal: Measured, stated: dict[str, float]) -> Extrapolation:
    """The bounds span each technology that the signal can be of. The first is the usual reading."""
    names = technology.split("/") if technology else ["LTE", "NR", *["UMTS"] * (kind in ("code", "control"))]
    if len(names) > 1 and signal.freq_mhz >= _NR_FROM_MHZ:
        names = ["NR", "LTE"]
    elif len(names) > 1 and kind == "rsrp" and not stated.keys() & {"nr_bandwidth_mhz", "nr_beam_gain_db"}:
        names = ["LTE"]
    found, *others = ({"UMTS": _umts, "LTE": _lte}.get(name, _nr)(signal, stated) for name in names)
    less = min(own.least_factor for own in (found, *others)) / found.least_factor
    more = max(own.most_factor for own in (found, *others)) / found.most_factor
    guess = f"A control signal of no stated technology is taken as {names[0]}'s." * (technology != names[0])
    found = found.doubted(
        less, more, "Which technology is the control signal of?", "a technology column", guess
    )
    if kind != "maybe":
        return found
    return Extrapolation().doubted(1, found.most_factor, *CONTROL.splitlines())


def _umts(_: Measured, stated: dict[str, float]) -> Extrapolation:
    share = stated.get("umts_pilot_share", _USUAL_PILOT_SHARE)
    found = Extrapolation().times(1 / share, f"pilot at {100 * share:g} %", "umts_pilot_share")
    if "umts_pilot_share" in stated:
        return found
    guess = "The UMTS pilot is taken as 10 % of full power (umts_pilot_share)."
    return found.doubted(
        1, share / _LEAST_PILOT_SHARE, "What share has the UMTS pilot?", _setting("umts_pilot_share"), guess
    )


def _subcarriers(technology: str, signal: Measured, stated: dict[str, float]) -> Extrapolation:
    setting, (narrowest, widest) = f"{technology.lower()}_bandwidth_mhz", _BLOCKS[technology]
    # A range of one carrier's width is that carrier.
    in_range = technology == "LTE" and signal.width_mhz in (5, 10, 15, 20) and signal.width_mhz
    width_mhz = stated.get("bandwidth_mhz") or stated.get(setting) or in_range
    if (blocks := stated.get("resource_blocks")) or not width_mhz:
        found = Extrapolation().times(
            12 * (blocks or widest), f"{12 * (blocks or widest):g} subcarriers", "resource_blocks"
        )
        guess = f"{technology} carriers are taken to be the widest, {widest} resource blocks ({setting})."
        question = f"How wide is the {technology} carrier?", _setting(setting), guess
        return found if blocks else found.doubted(narrowest / widest, 1, *question)
    given_khz = 15.0 if technology == "LTE" else stated.get("nr_subcarrier_khz")
    usual_khz = given_khz or (usual_subcarrier_khz("NR", signal.freq_mhz) if signal.freq_mhz > 0 else 15.0)
    possible: dict[float, float] = {}
    for spacing_khz in (usual_khz,) if given_khz else (usual_khz, 15.0, 30.0, 120.0):
        with suppress(InputError):
            possible[spacing_khz] = resource_blocks(technology, width_mhz, spacing_khz)
    if not possible:
        # A row may give the width that is occupied, such as 18 MHz. A setting must be a carrier's.
        is_own = "bandwidth_mhz" in stated
        possible[usual_khz] = (
            width_mhz * 1000 / usual_khz / 12 if is_own else resource_blocks(technology, width_mhz, usual_khz)
        )
    spacing_khz, blocks = next(iter(possible.items()))
    used = (
        "bandwidth_mhz" if "bandwidth_mhz" in stated else setting,
        "nr_subcarrier_khz" * (technology == "NR"),
    )
    found = Extrapolation().times(12 * blocks, f"{12 * blocks:.0f} subcarriers", *used)
    # NR is run with both 15 and 30 kHz subcarriers from 2300 to 2690 MHz.
    either = [own / blocks for own in possible.values() if 2300 <= signal.freq_mhz <= 2690] or [1]
    guess = f"NR subcarriers are taken as {spacing_khz:g} kHz, by the band (nr_subcarrier_khz)." * (
        not given_khz
    )
    return found.doubted(
        min(either), max(either), "What spacing have NR's subcarriers?", _setting("nr_subcarrier_khz"), guess
    )


def _lte(signal: Measured, stated: dict[str, float]) -> Extrapolation:
    read = max(signal.ports, 1)
    ports = max(stated.get("lte_ports", 1) / read, 1)
    share, boost_db = (
        stated.get("downlink_share") or stated.get("lte_downlink_share", 1),
        stated.get("lte_boost_db", 0),
    )
    basis = f"ports {ports:g}, downlink {share:g}, boost {boost_db:g} dB"
    used = "lte_ports", "lte_downlink_share", "downlink_share", "lte_boost_db"
    found = _subcarriers("LTE", signal, stated).times(ports * share / 10 ** (boost_db / 10), basis, *used)
    if "lte_ports" in stated or read >= _MOST_PORTS:
        return found
    if read == 1:
        # No ordinary cell has both the narrowest carrier and one port.
        found = replace(found, least_factor=min(2 * found.least_factor, found.factor))
    guess = f"An LTE cell is taken to have only the ports read, and at worst {_MOST_PORTS} (lte_ports)."
    return found.doubted(
        1, _MOST_PORTS / read, "How many ports has the LTE cell?", _setting("lte_ports"), guess
    )


def _nr(signal: Measured, stated: dict[str, float]) -> Extrapolation:
    share = (stated.get("downlink_share") or stated.get("nr_downlink_share", 1)) * stated.get(
        "nr_power_reduction", 1
    )
    beam_db = stated.get("nr_beam_gain_db", 0)
    used = "nr_beam_gain_db", "nr_downlink_share", "downlink_share", "nr_power_reduction"
    basis = f"beam {beam_db:g} dB, downlink {share:g}"
    found = _subcarriers("NR", signal, stated).times(share * 10 ** (beam_db / 10), basis, *used)
    if "nr_beam_gain_db" in stated:
        return found
    most_db = next(gain_db for start, gain_db in _MOST_BEAM_GAIN_DB.items() if not signal.freq_mhz < start)
    guess = f"NR's traffic beam is taken as its SSB beam, at worst +{most_db:g} dB (nr_beam_gain_db)."
    question = "How much stronger is NR's traffic beam than its SSB beam?"
    return found.doubted(1, 10 ** (most_db / 10), question, _setting("nr_beam_gain_db"), guess)


def _setting(name: str) -> str:
    return f"--{name.replace('_', '-')}, or the setting {name}"
