"""What a row means. The files are synthetic, and the expected values are worked by hand."""

import json

import numpy as np
import pandas as pd
import pytest

from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions, read_cells
from fieldfit.schemas.common import NO_SERVICE


@pytest.fixture
def case(shared, read):
    return lambda name, **settings: read(shared / "cases/files" / name, **settings)


def rows(table, *names):
    return [[None if pd.isna(value) else value for value in row] for row in table[list(names)].to_numpy()]


def warnings_of(result):
    return " ".join(result.batches[-1].metadata.get("warnings", ()))


@pytest.mark.parametrize(
    ("name", "accepted", "rejected", "first"),
    [
        ("dbu-advice/field.csv", 1, 0, {"field_v_m": 0.001}),
        ("dbu-advice/cells.csv", 1, 0, {"eirp_dbm": 72.15}),
        ("heading-utc-offset/raw/log.csv", 6, 0, {"time": pd.Timestamp("2026-01-20 09:00")}),
        ("hemisphere-columns/raw/drive.csv", 12, 0, {"lat": -33.45, "lon": -70.66}),
        ("band-contradicts-channel/drive.csv", 1, 0, {"freq_mhz": 2147.5, "channel": 66811}),
        ("band-contradicts-channel/cells.csv", 1, 0, {"freq_mhz": 2155}),
        ("eci-without-site/raw/drive.csv", 180, 0, {"quantity": "rsrp", "site_id": "5001"}),
        ("nr-placeholder.csv", 30, 10, {"network": "001-01", "operator": "TestNet"}),
        ("phone-placeholder-ids/nr-fake.csv", 1, 1, {"level_dbm": -98}),
        ("nr-timing-advance/raw/nr.csv", 192, 0, {"timing_advance_m": 599.6}),
        ("poor-fix.csv", 100, 20, {"line": 3}),
        ("meshtastic-relayed.csv", 10, 5, {"cell_id": "1", "level_dbm": -91}),
        (
            "register-anatel.csv",
            12,
            0,
            {"height_m": 32, "freq_mhz": 778, "power_dbm": 46.02, "gain_dbi": 15.5},
        ),
        ("wigle.csv", 10, 10, {"cell_id": "1280257", "level_dbm": -80, "lat": 11.201356, "quantity": "rsrp"}),
        ("date-holds-time.csv", 2, 0, {"time": pd.Timestamp("2026-03-14 09:00")}),
        ("probe-date-holds-time.csv", 84, 0, {"labels": "Sensor=Probe_1"}),
        ("romes-long-preamble.csv", 8, 0, {"level_dbm": -78.5, "cell_id": "1280257", "freq_mhz": 806}),
        ("points.geojson", 10, 0, {"level_dbm": -71, "lat": 11.201356}),
        ("uplinks.ndjson", 6, 0, {"cell_id": "gw1", "level_dbm": -101, "lat": 11.202712, "line": 1}),
    ],
)
def test_a_case_is_read(case, name, accepted, rejected, first):
    result = case(name, time_zone="Europe/Istanbul" if "offset" in name else None)
    assert (len(result.table), len(result.rejected)) == (accepted, rejected)
    for column, value in first.items():
        assert result.table[column][0] == (
            pytest.approx(value, rel=1e-4) if isinstance(value, float) else value
        )


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("unknown-cell-id.csv", {"1280257"}),
        ("phone-placeholder-ids/lte.csv", {"256001"}),
        ("phone-placeholder-ids/gsm.csv", {"100-2001"}),
        ("same-cid-two-networks.csv", {"700-4101", "900-4101"}),
        ("meshtastic-senders/raw/rangetest.csv", {"1111", "2222"}),
        ("parquet-nci/raw/drive.parquet", {"25601281", "45678901234"}),
    ],
)
def test_the_cells_of_a_case(case, name, ids):
    result = case(name)
    assert set(result.table.cell_id.dropna()) == ids and result.rejected.empty


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("register-opencellid.csv", "no column height_m or freq_mhz.* 12 cells"),
        ("sites-without-headings.csv", "no headings"),
        ("nr-unsigned.csv", 'level_coding = "unsigned"'),
    ],
)
def test_a_case_is_refused_for_its_cause(case, name, cause):
    with pytest.raises(InputError, match=cause):
        case(name)


def test_the_advice_for_a_case_works(case):
    assert len(case("register-opencellid.csv", default_height_m=30, default_freq_mhz=900).table) == 12
    assert rows(case("nr-unsigned.csv", level_coding="unsigned").table, "level_dbm", "rsrq_db")[0] == [
        -95,
        -11,
    ]


def test_what_is_said_of_a_case(case):
    assert "Only 4 of 120 readings are distinct" in case("frozen-rows.csv").notes
    assert "2 networks" in warnings_of(case("same-cid-two-networks.csv"))
    cells = case("register-anatel.csv").table
    assert np.isnan(cells.h_beamwidth_deg[11]) and rows(cells, "tilt_deg", "bandwidth_mhz")[2] == [2, 10]


@pytest.mark.parametrize("name", ["plain", "cropped"])
def test_rtl_power_has_a_bin_at_the_middle_of_its_tuning(case, name):
    table = case(f"rtl-power-bins/{name}.csv").table
    assert table.freq_mhz[table.level_dbm.idxmax()] == 101.25


def test_a_bare_signal_is_what_a_phone_reports(read):
    text = "lat,lon,Type,{}\n1,2,4G,-80\n1,2,HSPA,-80\n1,2,EDGE,-80\n"
    for heading in ("signal", "Level", "RSRP"):
        assert read(text.format(heading)).table.quantity.tolist() == ["rsrp", "rscp", "rxlev"]
    assert "quantity" not in read(text.format("signal"), quantity="carrier").table
    vague = read(text.format("power"))
    assert "quantity" not in vague.table and 'quantity = "rsrp"' in warnings_of(vague)


def test_a_phones_steps_depend_on_the_technology(read):
    text = "lat,lon,act,signal\n1,2,GSM,10\n1,2,LTE,50\n1,2,UMTS,30\n1,2,LTE,99\n"
    with pytest.raises(InputError, match='level_coding = "asu"'):
        read(text)
    assert read(text, level_coding="asu").table.level_dbm.tolist() == [-93, -90, -90]


@pytest.mark.parametrize("heading", ["rssi", "CSQ"])
def test_a_modems_steps_are_never_offered_as_a_field(read, heading):
    text = f"lat,lon,{heading}\n1,2,2\n1,2,30\n1,2,99\n1,2,15\n"
    with pytest.raises(InputError, match=r'level_coding = "csq"$'):
        read(text)
    # TS 27.007: 2 to 30 are −109 to −53 dBm, and 99 is unknown.
    assert read(text, level_coding="csq").table.level_dbm.tolist() == [-109, -53, -83]


def test_two_columns_that_say_the_same_need_no_choice(read):
    assert read("radiotype,radio,signal\nLTE,LTE,-80\nGSM,GSM,-70\n").table.quantity.tolist() == [
        "rsrp",
        "rxlev",
    ]
    with pytest.raises(InputError, match="could each be technology"):
        read("radiotype,radio,signal\nLTE,NR,-80\n")


def test_each_access_point_is_a_cell(read):
    assert read("lat,lon,BSSID,rssi\n1,2,a,-80\n1,2,b,-70\n").table.cell_id.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "settings", "level_dbm"),
    [
        ("rssi,snr\n-110,3\n-115,-12", {}, [-110, -127]),
        ("rssi,snr\n-110,3\n-115,-12", {"quantity": "carrier"}, [-110, -115]),
        ("rssi,snr\n-110,3\n-133,-12", {}, [-110, -133]),
        ("rssi,snr,rat\n-95,-12,LTE", {}, [-95]),
        ("level_dbm,snr\n-115,-12", {}, [-115]),
    ],
)
def test_only_a_packets_rssi_lies_above_its_level(read, text, settings, level_dbm):
    assert read(text, **settings).table.level_dbm.tolist() == level_dbm


def test_an_id_of_two_networks_is_two_cells(read):
    text = "plmn,rat,cell_id,rsrp\n26201,LTE,70001,-80\n26202,LTE,70001,-81\n26202,LTE,70002,-82\n"
    assert read(text).table.cell_id.tolist() == ["262-01-70001", "262-02-70001", "70002"]
    assert read(text, network="26202").table.cell_id.tolist() == ["70001", "70002"]


def test_the_cell_tables_own_ids_win(read):
    text = "lac,rat,cell_id,pci,signal\n7,GSM,41,,-80\n7,GSM,7-42,,-80\n7,LTE,0,5,-80\n7,GSM,43,,-80\n"
    assert read(text, cell_ids=["41", "42", "0"]).table.cell_id.tolist() == ["41", "42", "0", "7-43"]


def test_an_id_that_lost_digits_is_no_id(read):
    result = read("cell_id,rsrp\n4.56789E+10,-80\n4.5678901234e+10,-80\n1.10,-80\n1.0,-80\n")
    assert rows(result.table, "cell_id") == [[None], ["45678901234"], ["1.10"], ["1.0"]]
    assert "lost digits" in warnings_of(result)


def test_rows_without_service_keep_their_place_and_time(read):
    lines = ["7,-80,", ",,", ",-200,", "7,-95,No Service", "7,,", ",,Power off"]
    text = "".join(f"2026-03-14 09:00:0{n},48.{n + 1},11,{line}\n" for n, line in enumerate(lines))
    result = read(f"time,lat,lon,cell_id,rsrp,state\n{text}2026-03-14 09:00:09,0,0,,,\n")
    lost = result.rejected[result.rejected.reason == NO_SERVICE]
    assert lost.lat.tolist() == [48.2, 48.3, 48.4] and lost.time.dt.second.tolist() == [1, 2, 3]
    assert len(result.table) + len(result.rejected) == 7 and result.rejected.lat.count() == 3


def test_a_tools_rows_between_its_readings_are_no_outage(read):
    times = pd.date_range("2026-03-14", periods=60, freq="500ms")
    log = pd.DataFrame({"time": times, "lat": 48, "lon": 11, "rsrp": [-80, None] * 20 + [None] * 20})
    assert read(log.to_csv(index=False)).rejected.query("reason == @NO_SERVICE").line.min() == 42


def test_a_band_that_contradicts_its_channel_is_named(read):
    text = "earfcn,band,rsrp\n1300,{},-80\n"
    assert "'B20' contradicts the LTE channel 1300" in warnings_of(read(text.format("B20")))
    assert not any(warnings_of(read(text.format(band))) for band in ("3", "L1800", "Band 3", "1800"))


def test_a_sign_that_contradicts_its_hemisphere_is_named(read):
    result = read("Lat,LatDir,Lon (°W),rsrp\n-33.5,S,70.5,-80\n-33.5,N,70.5,-80\n")
    assert rows(result.table, "lat", "lon") == [[-33.5, -70.5]] and "'LatDir'" in result.reasons[3]
    table = read("Lat,N/S,Lon,E/W,rsrp\n3327.00,S,07039.60,W,-80\n").table
    assert [table.lat[0], table.lon[0]] == pytest.approx([-33.45, -70.66])


@pytest.mark.parametrize(
    ("headings", "values"),
    [
        ("Time UTC+5:30", "2026-03-14 14:30:05"),
        ("Date (GMT-3),Time", "14/03/2026,06:00:05"),
        ("Time (CET)", "2026-03-14 10:00:05"),
        ("Date,Time,Time zone", "2026-03-14,12:00:05,Europe/Istanbul"),
        ("Timestamp,UTC offset", "2026-03-14 11:00:05,2"),
        ("Date,Time", "2026-03-14,90005"),
        ("Date,Time", "2026-03-14 09:00:05,09:00:05"),
        ("Date,Hour,Min,Sec", "14.03.2026,9,0,5"),
        ("Year,Month,Day,Time", "2026,3,14,09:00:05"),
        ("Year,Month,Day,Hour,Minute,Second", "2026,3,14,9,0,5"),
        ("Zeitstempel", "14.03.2026 09:00:05"),
    ],
)
def test_a_time_however_it_is_split(read, headings, values):
    table = read(f"{headings},rsrp\n{values},-80\n{values.replace('14', '15', 1)},-81\n").table
    assert table.time[0] == pd.Timestamp("2026-03-14 09:00:05")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Ort,lat,lon,Sendeleistung (W)\nA,48,11,40\nB,49,11,80", "table of transmitters"),
        ("lat,lon,q\n1,2,-70.4001\n1,2,-70.4027\n1,2,-70.4054", "if a column holds levels"),
        ("lat,lon,Elevation\n1,2,120\n1,2,140", "if a column holds levels"),
        ("lat,lon,Field (dBf)\n1,2,60", "convert its values"),
        ("lat,lon,Level (dBu)\n1,2,60", "may be a receiver's dBµV"),
        ("lat,lon,rx snr\n1,2,6", "SNR but no level"),
        ("lat,lon,rat,sig\n1,2,LTE,-70", 'signal = "sig"'),
    ],
)
def test_advice_needs_evidence(read, text, said):
    with pytest.raises(InputError, match=said):
        read(text)


def test_a_registers_cells_are_named_apart(write):
    sites = "station,height_m,freq_mhz,azimuth,power_w\nS,30,900,0,0\nS,30,900,120,10\n"
    assert rows(read_cells(write(sites)), "cell_id", "power_dbm") == [["S/1", None], ["S/2", 40]]
    headless = "".join(
        f"GSM,262,2,{area},41,0,13.2,52.5,1000,7,1,1282569574,1300155341,0\n" for area in (7, 8)
    )
    cells = read_cells(write(headless), ReadOptions(default_height_m=30, default_freq_mhz=900))
    assert cells.cell_id.tolist() == ["7-41", "8-41"]


def test_each_gateway_of_an_uplink_is_a_reading_at_the_device(read):
    gateways = [
        {"gateway_ids": {"gateway_id": name}, "timestamp": 791690475, "rssi": -118, "snr": snr_db}
        | {"location": {"latitude": 1, "longitude": 2}}
        for name, snr_db in (("a", 2), ("b", -9))
    ]
    message = {"decoded_payload": {"latitude": 48, "longitude": 11, "level": 5}, "rx_metadata": gateways}
    line = json.dumps({"received_at": "2026-03-14T09:00:00Z", "uplink_message": message})
    result = read(f"{line}\n{line[:80]}\n")
    assert rows(result.table, "line", "cell_id", "lat", "level_dbm") == [
        [1, "a", 48, -118],
        [1, "b", 48, -127],
    ]
    assert set(result.table.time.dt.year) == {2026} and "cut short" in result.reasons[2]


def test_a_map_without_readings_is_no_measurement(read, write):
    kml = "<kml><Placemark><name>Mast</name><Point><coordinates>11,48</coordinates></Point></Placemark></kml>"
    assert "map data" in read(write(kml, "marks.kml")).notes
    with pytest.raises(InputError, match=r"not what a \.kml file holds"):
        read(write("<OGRVRTDataSource></OGRVRTDataSource>", "other.kml"))


def test_a_parquet_files_times_need_no_database_of_zones(read, tmp_path):
    times = pd.to_datetime(["2026-03-14 10:00", None]).tz_localize("Europe/Berlin")
    pd.DataFrame({"time": times, "rsrp": -80}).to_parquet(tmp_path / "a.parquet")
    result = read(tmp_path / "a.parquet")
    assert result.table.time[0] == pd.Timestamp("2026-03-14 09:00") and result.batches[0].metadata["utc"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Sitengr,Antennaht,Powerdbw,lat,lon\nTQ1,15,4.5,51.5,-0.1\n",
            "the cell table has no column cell_id",
        ),
        ("lat,lon,Power (W)\n51.5,-0.1,5\n", "the cell table has no column cell_id"),
        ("callsign,erp_kw,haat,lat,lon\nKAAA,100,300,40,-100\n", "a table of transmitters"),
        ("nom;sup;systeme;haut\nA;22;LTE 800;30\nB;23;UMTS 900;32\nB;23;GSM 900;32\n", "no row of known"),
    ],
)
def test_a_register_is_not_read_as_levels(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_packet_s_rssi_goes_before_the_idle_channel_s(read):
    assert read("lat,lon,RSSI,PacketRSSI,SNR\n48,11,-105,-101,-3\n").table.level_dbm.tolist() == [-104]


def test_a_layer_s_nested_values_and_lone_multipoints_are_read_and_its_lines_counted(read):
    shapes = {"Point": [11, 48], "LineString": [[11, 48], [11, 49]], "MultiPoint": [[11, 47]]}
    features = [
        {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": at},
            "properties": {"cell": {"rsrp": -80}},
        }
        for kind, at in shapes.items()
    ]
    result = read(json.dumps({"type": "FeatureCollection", "features": features}))
    assert rows(result.table, "lat", "level_dbm") == [[48, -80], [47, -80]]
    assert "Lines, areas and groups of points, which are not read: 1." in result.batches[0].notes


def test_a_wigle_log_needs_no_network_names(read):
    result = read(
        "MAC,Auth Mode,RSSI,CurrentLatitude,CurrentLongitude,Type\n26201_7_1280257,LTE;de,-80,48,11,LTE\n"
    )
    assert rows(result.table, "cell_id", "network", "quantity") == [["1280257", "262-01", "rsrp"]]
