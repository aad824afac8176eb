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
class ColumnTerm:
    """`unit` is what a heading without one means; None where it could mean several."""

    name: str
    family: Family
    synonyms: str = ""
    unit: str | None = ""


_CELL = "cell cellindex cellidentity btsid sectorid eci ecid nci cgi ecgi xci | cellname cid ci sector bts"
_TECHNOLOGY = "tech rat networktech networktype radio radiotype tecnologia technologie"
_PCI = "physicalcellid physcellid pcid psc scramblingcode"
_CHANNEL = "arfcn uarfcn earfcn nrarfcn narfcn bcch bccharfcn dlearfcn earfcndl | ch chan"
_FREQUENCY = (
    "freq frequency fc fcent centrefrequency centerfrequency carrierfrequency dlfrequency frekans frequenz "
    "frequence frecuencia frequencia frequenza frequentie"
)

READINGS = (
    ColumnTerm(
        "point_id",
        "text",
        "point pointno pointname measurementpoint testpoint locationid measuringpoint pointnumber "
        "messpunkt messort pointdemesure punto puntodemedida puntodimisura ponto pontodemedicao meetpunt olcumnoktasi "
        "| location room id name",
    ),
    ColumnTerm("source", "text", "file filename sourcefile datafile"),
    ColumnTerm("site_id", "text"),
    ColumnTerm("station", "text", "stationid basestation site siteid sitename"),
    ColumnTerm("cell_id", "text", _CELL + " transmitter txid"),
    ColumnTerm(
        "service", "text", "servicename system dienst funkdienst servicio servizio servico | band bandname"
    ),
    ColumnTerm("trace", "text", "tracetype resulttype detector messart detektor"),
    ColumnTerm("route", "text", "routeid routename | drive"),
    ColumnTerm("morphology", "text"),
    ColumnTerm("technology", "text", _TECHNOLOGY),
    ColumnTerm("quantity", "text"),
    ColumnTerm("unit", "text", "units measureunit"),
    ColumnTerm(
        "time",
        "time",
        "timestamp datetime devicetime dateandtime localtime timeutc utctime "
        "| utc gpstime saat measuredat receivedat reportedat hora heure uhrzeit",
    ),
    ColumnTerm("date", "time", "datum tarih fecha | day"),
    ColumnTerm("lat", "position", "latitude gpslat gpslatitude rxlat rxlatitude enlem breite latitud"),
    ColumnTerm(
        "lon", "position", "longitude long lng gpslon gpslong gpslongitude rxlon rxlongitude boylam longitud"
    ),
    ColumnTerm("x", "length", "easting utmx utmeasting | east", "m"),
    ColumnTerm("y", "length", "northing utmy utmnorthing | north", "m"),
    ColumnTerm("fix", "text", "gpsfix gpsfixmode fixmode fixquality gpsquality gpsstatus gpsvalid"),
    ColumnTerm("overdriven", "flag", "overload overloaded overrange"),
    ColumnTerm(
        "distance_m", "length", "distance dist txrxdistance distancetotx mesafe entfernung | d range", None
    ),
    ColumnTerm("freq_mhz", "frequency", _FREQUENCY + " | f frequencyband", None),
    ColumnTerm(
        "fmin_mhz", "frequency", "fmin freqmin minfreq lowerfrequency startfrequency fstart flow", None
    ),
    ColumnTerm(
        "fmax_mhz", "frequency", "fmax freqmax maxfreq upperfrequency stopfrequency fstop fhigh", None
    ),
    ColumnTerm("step_mhz", "frequency", "df freqstep frequencystep", None),
    ColumnTerm("rbw_mhz", "frequency", "rbw", None),
    ColumnTerm("sweep", "count"),
    ColumnTerm(
        "level_dbm",
        "level",
        "level rsrp ssrsrp rscp rxlev rxlevsub rxlevel rxpower receivedpower receivedlevel receivedsignal "
        "receivedsignalstrength receivedsignallevel signallevel signalstrength rss rsl prx measuredlevel "
        "measuredpower packetrssi pktrssi pegel seviye "
        "| rssi lorarssi gatewayrssi csq signal power value amplitude reading measured pr rx dbm",
        None,
    ),
    ColumnTerm(
        "field_v_m",
        "level",
        "field efield electricfield fieldstrength powerdensity hfield "
        "feldstarke elektrischefeldstarke leistungsflussdichte champelectrique campoelectrico campoelettrico "
        "campoeletrico elektrikalan veldsterkte | e erms",
        None,
    ),
    ColumnTerm("field_dbuv_m", "level", "", None),
    ColumnTerm(
        "path_loss_db", "loss", "pathloss measuredpathloss measuredloss propagationloss | loss pl", "dB"
    ),
    ColumnTerm("channel", "count", _CHANNEL),
    ColumnTerm("pci", "count", _PCI),
    ColumnTerm("neighbour", "flag", "| neighbor neighboring neighbouring isneighbor isneighbour"),
    ColumnTerm("serving", "flag", "| servingcell isserving registered isregistered"),
    ColumnTerm("rsrq_db", "loss", "", "dB"),
    ColumnTerm("sinr_db", "loss", "lorasnr lsnr packetsnr pktsnr gatewaysnr", "dB"),
    ColumnTerm("timing_advance", "count"),
    ColumnTerm("timing_advance_m", "length", "", "m"),
    ColumnTerm(
        "rx_height_m", "length", "rxheight receiverheight mobileheight probeheight ueheight hrx | hr hm", "m"
    ),
    ColumnTerm("height", "length", "| hohe messhohe hauteur altura altezza", "m"),
    ColumnTerm("averaging_s", "duration", "averaging averagingtime timeavg avgtime", "s"),
    ColumnTerm("carriers", "count", "ncarriers numberofcarriers trx ntrx numberoftrx"),
    ColumnTerm("street_width_m", "length", "streetwidth roadwidth", "m"),
    ColumnTerm("building_spacing_m", "length", "buildingspacing buildingseparation", "m"),
    ColumnTerm("roof_height_m", "length", "roofheight rooftopheight hroof", "m"),
    ColumnTerm("street_angle_deg", "angle", "streetangle streetorientation roadangle roadorientation", "deg"),
    ColumnTerm("line_of_sight", "flag", "los"),
)

CELLS = (
    ColumnTerm("cell_id", "text", _CELL + " id name transmitter"),
    ColumnTerm(
        "site_id", "text", "site | sitename station stationid numestacao enodeb enodebid enb enbid nodeb"
    ),
    ColumnTerm(
        "lat", "position", "latitude celllat celllatitude sitelat sitelatitude txlat txlatitude enlem"
    ),
    ColumnTerm(
        "lon",
        "position",
        "longitude long lng celllon celllongitude sitelon sitelng sitelong sitelongitude txlon txlongitude boylam",
    ),
    ColumnTerm("x", "length", "cellx sitex easting utmx", "m"),
    ColumnTerm("y", "length", "celly sitey northing utmy", "m"),
    ColumnTerm("dx_m", "length", "dx", "m"),
    ColumnTerm("dy_m", "length", "dy", "m"),
    ColumnTerm(
        "morphology",
        "text",
        "morpho environment environmenttype areatype areaclass cluttertype landuse | env",
    ),
    ColumnTerm("active", "flag", "isactive onair"),
    ColumnTerm("position_error_m", "length", "positionerror", "m"),
    ColumnTerm(
        "height_m",
        "length",
        "height antennaheight antheight txheight heightagl antennaht antht alturaantena antennenhohe "
        "| mastheight hb ht htx altura altezza hauteur hohe hoogte",
        "m",
    ),
    ColumnTerm("freq_mhz", "frequency", _FREQUENCY + " freqtx transmitfreq transmitfrequency | f", None),
    ColumnTerm("band", "text", "frequencyband bandname freqband"),
    ColumnTerm("emission", "text", "emissiondesignator designacaoemissao"),
    ColumnTerm(
        "azimuth_deg",
        "angle",
        "azimuth azimut azimute azim hoofdstraalrichting | az azi azm bearing direction dir orientation",
        "deg",
    ),
    ColumnTerm("tilt_deg", "angle", "tilt downtilt totaltilt totaldowntilt", "deg"),
    ColumnTerm(
        "mechanical_tilt_deg",
        "angle",
        "mechanicaltilt mechanicaldowntilt mechtilt mtilt tiltmec tiltmech mdt | mdowntilt mechdowntilt",
        "deg",
    ),
    ColumnTerm(
        "electrical_tilt_deg",
        "angle",
        "electricaltilt electricaldowntilt electilt etilt tiltele tiltelec edt "
        "| additionalelectricaldowntilt remoteelectricaltilt edowntilt elecdowntilt eltilt ret",
        "deg",
    ),
    ColumnTerm("elevation_angle_deg", "angle", "elevationangle elevangle anguloelevacao", "deg"),
    ColumnTerm("eirp_dbm", "power", "eirp", None),
    ColumnTerm("erp_dbm", "power", "erp", None),
    ColumnTerm(
        "power_dbm",
        "power",
        "power txpower transmitpower transmitterpower outputpower potenciatransmissor "
        "| ptx pwr maxpower maxtxpower pmax potencia puissance leistung",
        None,
    ),
    ColumnTerm("gain_dbi", "gain", "gain antennagain antgain txgain ganhoantena ganho ganancia", "dBi"),
    ColumnTerm(
        "feeder_loss_db",
        "loss",
        "feederloss cableloss lineloss | loss losses transmissionlosses transmissionloss",
        "dB",
    ),
    ColumnTerm(
        "rs_power_dbm",
        "power",
        "rspower referencesignalpower epre pilotpower cpichpower ssbpower "
        "| rsepre rsepreperantennaport epreperantennaport sssepre pcpichpower",
        "dBm",
    ),
    ColumnTerm("bandwidth_mhz", "frequency", "bandwidth bw channelbandwidth", "MHz"),
    ColumnTerm("subcarrier_khz", "frequency", "subcarrier subcarrierspacing scs", "kHz"),
    ColumnTerm(
        "h_beamwidth_deg",
        "angle",
        "hbeamwidth horizbeamwidth horizontalbeamwidth beamwidthh hbw angulomeiapotenciaantena "
        "| beamwidth hpbw beam antbw antennabw",
        "deg",
    ),
    ColumnTerm(
        "v_beamwidth_deg", "angle", "vbeamwidth vertbeamwidth verticalbeamwidth beamwidthv vbw", "deg"
    ),
    ColumnTerm("antenna_length_m", "length", "antennalength antennasize", "m"),
    ColumnTerm(
        "pattern",
        "text",
        "antennapattern patternfile antennafile msi | antenna antennamodel antennatype anttype antmodel",
    ),
    ColumnTerm("technology", "text", _TECHNOLOGY + " | system"),
    ColumnTerm("channel", "count", _CHANNEL + " channelnumber"),
    ColumnTerm("pci", "count", _PCI + " | bsic sc scr"),
)

# What a log says about a row, beside its reading.
QUALIFIERS = (
    ColumnTerm("mcc", "text", "mobilecountrycode"),
    ColumnTerm("mnc", "text", "mobilenetworkcode | net"),
    ColumnTerm("network", "text", "plmn plmnid mccmnc operatorcode"),
    ColumnTerm(
        "operator", "text", "operatorname networkoperator networkname carriername operador | provider carrier"
    ),
    ColumnTerm("lac", "text", "locationareacode lactac | area"),
    ColumnTerm("service_state", "text", "servicestatus networkstate networkstatus regstate state status"),
    ColumnTerm(
        "accuracy_m",
        "length",
        "accuracy accuracymeters gpsaccuracy locationaccuracy positionaccuracy horizontalaccuracy hacc | rating",
        "m",
    ),
    ColumnTerm("hdop", "loss", "gpshdop", "dB"),
    ColumnTerm(
        "gateway", "text", "gatewayid gatewayname gatewayeui gwid gweui gwaddr gtwid hotspot hotspotname"
    ),
    ColumnTerm("sender", "text", "from fromid senderid bssid"),
    ColumnTerm("hops", "count", "hopsaway hopcount"),
    ColumnTerm("hop_limit", "count"),
    ColumnTerm("hop_start", "count"),
    ColumnTerm("via_mqtt", "flag", "relayed"),
)

ANTENNA = (
    ColumnTerm("freq_mhz", "frequency", _FREQUENCY + " | f", None),
    ColumnTerm("antenna_factor_db_m", "loss", "antennafactor af | factor", "dB"),
    ColumnTerm("gain_dbi", "gain", "gain antennagain", "dBi"),
)

# The columns that hold the readings themselves.
VALUES = ("level_dbm", "field_v_m", "field_dbuv_m", "path_loss_db")
VOCABULARIES = {"readings": READINGS, "cells": CELLS, "antenna": ANTENNA, "qualifiers": QUALIFIERS}

# What a heading says beyond its column: the kind of level, or the system that a channel number belongs to.
QUANTITY_OF = {
    **dict.fromkeys(("rsrp", "ssrsrp", "ssbrsrp"), "rsrp"),
    **dict.fromkeys(("rscp", "aggrec"), "rscp"),
    **dict.fromkeys(("rxlev", "rxlevsub", "rxlevfull", "rxlevel", "rxlevelsub", "rxlevelfull"), "rxlev"),
}
TECHNOLOGY_OF = {
    **dict.fromkeys(("bcch", "bccharfcn", "arfcnbcch", "bsic"), "GSM"),
    **dict.fromkeys(("uarfcn",), "UMTS"),
    **dict.fromkeys(("earfcn", "dlearfcn", "earfcndl", "eci"), "LTE"),
    **dict.fromkeys(("nrarfcn", "narfcn", "ssrsrp", "ssbrsrp", "ssrsrq", "sssinr"), "NR"),
}
# The technologies that these words properly belong to. Logs use them for others too, so they prove nothing.
SYSTEMS_OF = {
    "arfcn": ("GSM",),
    "nci": ("NR",),
    **dict.fromkeys(("psc", "sc", "scr", "scramblingcode"), ("UMTS",)),
    **dict.fromkeys(("pci", "physicalcellid", "physcellid", "rsrq", "sinr", "cinr", "rssnr"), ("LTE", "NR")),
}

# Each spelling, and its size in metres, MHz, degrees, seconds or decibels to add.
UNIT_SIZES: dict[str, dict[str, float]] = {
    "length": {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048, "mi": 1609.344}
    | dict.fromkeys(("metre", "metres", "meter", "meters", "magl"), 1),
    "frequency": {"hz": 1e-6, "khz": 1e-3, "mhz": 1, "ghz": 1e3},
    "angle": dict.fromkeys(("deg", "degree", "degrees"), 1) | {"rad": 57.29577951308232},
    "position": dict.fromkeys(("deg", "degree", "degrees", "dd", "dms", "wgs84", "decimal"), 1)
    | {degrees + side: 1 for degrees in ("", "deg") for side in "nesw"},
    "duration": {"s": 1, "sec": 1, "ms": 1e-3, "min": 60},
    "gain": {"dbi": 0, "db": 0, "dbd": 2.15},
    "loss": {"db": 0},
}


def term_named(name: str) -> ColumnTerm:
    return next(term for term in READINGS if term.name == name)
