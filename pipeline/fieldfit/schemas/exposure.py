"""The sums that exposure is assessed from: a row for each place, signal, trace and height of a batch."""

from fieldfit.schemas.columns import integer, number, text
from fieldfit.schemas.table import TableSchema

EXPOSURE_SUMS = TableSchema(
    "exposure sums",
    text("origin", "the file, where it is what tells one place from another", required=True),
    text("route", "name of the drive or walk", required=True),
    text("point_id", "name of the place", required=True),
    number("at_m", "distance of a place that has no name or position, m", required=True),
    integer("zoom", "how often the square's side was doubled; negative for no square").always(),
    integer("ix", "column of the square").always(),
    integer("iy", "row of the square").always(),
    text("kind", "a band, a spectrum bin, or a mark of what the point lacks").always(),
    text("service", "name of the band or service; for a gap, its reason", required=True),
    text("cell", "the cell's id, channel and PCI", required=True),
    text("operator", "the network operator", required=True),
    text("labels", "the other labels that tell signals apart", required=True),
    text("port", "the cell's antenna port", required=True),
    text("technology", "GSM, UMTS, LTE or NR", required=True),
    text("quantity", "what the level measures", required=True),
    text("component", "E, or H for a magnetic field, which is held as (Z0 H)²", required=True),
    number("fmin_mhz", "lower edge of the signal, MHz", required=True),
    number("fmax_mhz", "upper edge of the signal, MHz", 0, required=True),
    text("axis", "the probe's axis; empty for an isotropic reading", required=True),
    text("beam", "the cell's beam", required=True),
    text("trace", "the instrument's result type", required=True),
    number("height_m", "height of the probe, m", 0, required=True),
    text("source", "the file of the first reading").always(),
    number("count", "number of instants, or of readings that have no time", 0, required=True),
    number("power", "sum of their squared fields, V²/m²", 0, required=True),
    number(
        "stack", "that sum for the readings with no time, which may be separate signals", 0, required=True
    ),
    number("worst", "highest mean over an averaging time or a small square, V²/m²", required=True),
    number("worst_local", "highest mean over the averaging time of local levels, V²/m²", required=True),
    number("bound", "the level if every doubt goes the worse way, V²/m²", required=True),
    number("peak", "highest instant, V²/m²", 0, required=True),
    number("crest", "highest instant with its readings added as fields, V²/m²", 0, required=True),
    number("time_s", "time of the first reading, s since 1970", required=True),
    number("end_s", "time of the last reading, s since 1970", required=True),
    number("averaged_s", "longest time that was averaged over, s", 0, required=True),
    number("carriers", "number of carriers of the cell", 1, required=True),
    number("weight", "share of a bin's power that counts, from its step and bandwidth", 0, required=True),
    number("lat", "mean latitude, degrees north", required=True),
    number("lon", "mean longitude, degrees east", required=True),
    number("distance_m", "least distance from the cell, m", 0, required=True),
)
