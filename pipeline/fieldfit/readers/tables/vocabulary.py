"""The columns that tables can have, and the headings that people give them.

Synonyms are written without case, spaces or punctuation. Those after a bar count only when no better heading
is there. A heading may add its unit, as in `Distance (km)` or `dist_km`.
"""

from dataclasses import dataclass
from typing import Literal

Family = (
    Literal["text", "time", "count", "flag", "position", "angle", "length", "frequency"]
    | Literal["level", "power", "gain", "loss", "duration"]
)


@dataclass(frozen=True)
class Term:
    """`unit` is what a heading without one means; None where it could mean several."""

    name: str
    family: Family
    synonyms: str = ""
    unit: str | None = ""


_CELL = "cell cellindex cellidentity btsid sectorid eci ecid nci cgi ecgi | cellname cid ci sector bts"
_TECHNOLOGY = "tech rat networktech networktype radio"
_PCI = "physicalcellid physcellid psc scramblingcode"
_CHANNEL = "arfcn uarfcn earfcn nrarfcn narfcn bcch bccharfcn dlearfcn earfcndl | ch chan"
_FREQUENCY = (
    "freq frequency fc fcent centrefrequency centerfrequency carrierfrequency dlfrequency frekans frequenz"
)

READINGS = (
    Term(
        "point_id", "text", "point pointno pointname measurementpoint testpoint locationid | location id name"
    ),
    Term("source", "text", "file filename sourcefile datafile"),
    Term("station", "text", "stationid basestation site siteid sitename"),
    Term("cell_id", "text", _CELL + " transmitter txid"),
    Term("service", "text", "servicename system | band bandname"),
    Term("trace", "text", "tracetype resulttype detector"),
    Term("route", "text", "routeid routename | drive"),
    Term("technology", "text", _TECHNOLOGY),
    Term("quantity", "text"),
    Term("unit", "text", "units measureunit"),
    Term(
        "time",
        "time",
        "timestamp datetime devicetime dateandtime localtime timeutc utctime | utc gpstime saat",
    ),
    Term("date", "time", "datum tarih | day"),
    Term("lat", "position", "latitude gpslat gpslatitude rxlat rxlatitude enlem breite latitud"),
    Term(
        "lon", "position", "longitude long lng gpslon gpslong gpslongitude rxlon rxlongitude boylam longitud"
    ),
    Term("x", "length", "easting utmx utmeasting | east", "m"),
    Term("y", "length", "northing utmy utmnorthing | north", "m"),
    Term("fix", "text", "gpsfix gpsfixmode fixmode fixquality gpsquality gpsstatus gpsvalid"),
    Term("overdriven", "flag", "overload overloaded overrange"),
    Term("distance_m", "length", "distance dist txrxdistance distancetotx mesafe entfernung | d range", None),
    Term("freq_mhz", "frequency", _FREQUENCY + " | f frequencyband", None),
    Term("fmin_mhz", "frequency", "fmin freqmin minfreq lowerfrequency startfrequency fstart flow", None),
    Term("fmax_mhz", "frequency", "fmax freqmax maxfreq upperfrequency stopfrequency fstop fhigh", None),
    Term("step_mhz", "frequency", "df freqstep frequencystep", None),
    Term("rbw_mhz", "frequency", "rbw", None),
    Term("sweep", "count"),
    Term(
        "level_dbm",
        "level",
        "level rsrp ssrsrp rscp rxlev rxlevsub rxlevel rxpower receivedpower receivedlevel receivedsignal "
        "receivedsignalstrength receivedsignallevel signallevel signalstrength rss rsl prx measuredlevel "
        "measuredpower pegel seviye | rssi signal power value amplitude reading measured pr rx",
        None,
    ),
    Term("field_v_m", "level", "field efield electricfield fieldstrength powerdensity hfield | e erms", None),
    Term("field_dbuv_m", "level", "", None),
    Term("path_loss_db", "loss", "pathloss measuredpathloss measuredloss propagationloss | loss pl", "dB"),
    Term("channel", "count", _CHANNEL),
    Term("pci", "count", _PCI),
    Term(
        "rx_height_m", "length", "rxheight receiverheight mobileheight probeheight ueheight hrx | hr hm", "m"
    ),
    Term("height", "length", "", "m"),
    Term("averaging_s", "duration", "averaging averagingtime timeavg avgtime", "s"),
    Term("carriers", "count", "ncarriers numberofcarriers trx"),
    Term("street_width_m", "length", "streetwidth roadwidth", "m"),
    Term("building_spacing_m", "length", "buildingspacing buildingseparation", "m"),
    Term("roof_height_m", "length", "roofheight rooftopheight hroof", "m"),
    Term("street_angle_deg", "angle", "streetangle streetorientation roadangle roadorientation", "deg"),
    Term("line_of_sight", "flag", "los"),
)

CELLS = (
    Term("cell_id", "text", _CELL + " id name transmitter"),
    Term("site_id", "text", "site | sitename station enodeb enodebid enb enbid"),
    Term("lat", "position", "latitude celllat celllatitude sitelat sitelatitude txlat txlatitude enlem"),
    Term(
        "lon",
        "position",
        "longitude long lng celllon celllongitude sitelon sitelongitude txlon txlongitude boylam",
    ),
    Term("x", "length", "cellx sitex easting utmx", "m"),
    Term("y", "length", "celly sitey northing utmy", "m"),
    Term(
        "height_m", "length", "height antennaheight antheight txheight heightagl | mastheight hb ht htx", "m"
    ),
    Term("freq_mhz", "frequency", _FREQUENCY + " | f", None),
    Term("band", "text", "frequencyband bandname"),
    Term("azimuth_deg", "angle", "azimuth azimut | az azi bearing direction", "deg"),
    Term("tilt_deg", "angle", "tilt downtilt totaltilt totaldowntilt", "deg"),
    Term(
        "mechanical_tilt_deg",
        "angle",
        "mechanicaltilt mechanicaldowntilt mechtilt mtilt tiltmec tiltmech mdt",
        "deg",
    ),
    Term(
        "electrical_tilt_deg",
        "angle",
        "electricaltilt electricaldowntilt electilt etilt tiltele tiltelec edt",
        "deg",
    ),
    Term("eirp_dbm", "power", "eirp", None),
    Term("erp_dbm", "power", "erp", None),
    Term("power_dbm", "power", "power txpower transmitpower transmitterpower outputpower | ptx", None),
    Term("gain_dbi", "gain", "gain antennagain antgain txgain", "dBi"),
    Term("feeder_loss_db", "loss", "feederloss cableloss | loss losses", "dB"),
    Term("rs_power_dbm", "power", "rspower referencesignalpower epre pilotpower cpichpower ssbpower", "dBm"),
    Term("bandwidth_mhz", "frequency", "bandwidth bw channelbandwidth", "MHz"),
    Term("subcarrier_khz", "frequency", "subcarrier subcarrierspacing scs", "kHz"),
    Term("h_beamwidth_deg", "angle", "hbeamwidth horizontalbeamwidth beamwidthh hbw | beamwidth hpbw", "deg"),
    Term("v_beamwidth_deg", "angle", "vbeamwidth verticalbeamwidth beamwidthv vbw", "deg"),
    Term("antenna_length_m", "length", "antennalength antennasize", "m"),
    Term("pattern", "text", "antennapattern patternfile antennafile msi | antenna antennamodel antennatype"),
    Term("technology", "text", _TECHNOLOGY + " | system"),
    Term("channel", "count", _CHANNEL),
    Term("pci", "count", _PCI),
)

ANTENNA = (
    Term("freq_mhz", "frequency", _FREQUENCY + " | f", None),
    Term("antenna_factor_db_m", "loss", "antennafactor af | factor", "dB"),
    Term("gain_dbi", "gain", "gain antennagain", "dBi"),
)

VOCABULARIES = {"readings": READINGS, "cells": CELLS, "antenna": ANTENNA}

# What a heading says beyond its column: the kind of level, or the system that a channel number belongs to.
QUANTITY_OF = {"rsrp": "rsrp", "ssrsrp": "rsrp", "rscp": "rscp", "rxlev": "rxlev", "rxlevsub": "rxlev"}
TECHNOLOGY_OF = {
    **dict.fromkeys(("bcch", "bccharfcn"), "GSM"),
    **dict.fromkeys(("uarfcn",), "UMTS"),
    **dict.fromkeys(("earfcn", "dlearfcn", "earfcndl"), "LTE"),
    **dict.fromkeys(("nrarfcn", "narfcn"), "NR"),
}

# Each spelling, and its size in metres, MHz, degrees, seconds or decibels to add.
UNIT_SIZES: dict[str, dict[str, float]] = {
    "length": {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048, "mi": 1609.344}
    | dict.fromkeys(("metre", "metres", "meter", "meters", "magl"), 1),
    "frequency": {"hz": 1e-6, "khz": 1e-3, "mhz": 1, "ghz": 1e3},
    "angle": dict.fromkeys(("deg", "degree", "degrees"), 1) | {"rad": 57.29577951308232},
    "position": dict.fromkeys(
        ("deg", "degree", "degrees", "dd", "dms", "wgs84", "decimal", "degn", "dege"), 1
    ),
    "duration": {"s": 1, "sec": 1, "ms": 1e-3, "min": 60},
    "gain": {"dbi": 0, "db": 0, "dbd": 2.15},
    "loss": {"db": 0},
}


def term_named(name: str) -> Term:
    return next(term for term in READINGS if term.name == name)
