"""The formats, in the order in which they are tried."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Literal

from fieldfit.readers.batch import Draft
from fieldfit.readers.formats import (
    aaronia_mcs,
    aaronia_rtsa,
    analysers,
    antenna_table,
    cellmapper,
    cells,
    expom,
    field_loggers,
    fieldfox,
    gnettrack,
    gpx,
    msi,
    narda,
    nemo,
    network_survey,
    nmea,
    nmea_table,
    other,
    pattern_lists,
    plain,
    rf_explorer,
    sdr_sweep,
    sigcap,
    survey_workbook,
    wigle,
)
from fieldfit.readers.formats.traces import Analyser
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind

Role = Literal["analyser", "exposure meter", "phone"]


@dataclass(frozen=True)
class Format:
    """`identify` looks at the head and gives None for a file of another format.

    An analyser measures through an antenna that it does not know, an exposure meter gives the field itself,
    and a phone reports the cells that it hears.
    """

    name: str
    identify: Callable[[Job], Kind | None]
    read: Callable[[Job], Iterable[Draft]]
    roles: tuple[Role, ...] = ()


def _of(name: str, reader: ModuleType | Analyser, *roles: Role) -> Format:
    return Format(name, reader.identify, reader.read, roles)


FORMATS = (
    _of("other", other),
    _of("survey-workbook", survey_workbook),
    _of("gpx", gpx),
    _of("sigcap", sigcap, "phone"),
    _of("cellmapper", cellmapper, "phone"),
    _of("aaronia-rtsa", aaronia_rtsa, "analyser"),
    Format("splat", pattern_lists.identify_splat, pattern_lists.read_splat),
    Format("radio-mobile", pattern_lists.identify_radio_mobile, pattern_lists.read_radio_mobile),
    Format("narda-amb", field_loggers.identify_amb, field_loggers.read_amb, ("exposure meter",)),
    Format("monitem", field_loggers.identify_monitem, field_loggers.read_monitem, ("exposure meter",)),
    _of("nmea-table", nmea_table),
    _of("nmea", nmea),
    _of("nemo", nemo, "phone"),
    _of("fieldfox", fieldfox, "analyser"),
    _of("anritsu", analysers.ANRITSU, "analyser"),
    _of("keysight-n934x", analysers.N9343C, "analyser"),
    _of("rs-fph", analysers.FPH, "analyser"),
    _of("rf-explorer", rf_explorer, "analyser"),
    _of("sdr-sweep", sdr_sweep, "analyser"),
    _of("msi", msi),
    _of("narda-srm", narda, "analyser", "exposure meter"),
    _of("aaronia-mcs", aaronia_mcs, "analyser"),
    _of("expom-rf", expom, "exposure meter"),
    _of("wigle", wigle, "phone"),
    _of("g-nettrack", gnettrack, "phone"),
    _of("network-survey", network_survey, "phone"),
    _of("antenna-table", antenna_table),
    _of("cell-table", cells),
    _of("table", plain),
)
