import subprocess
import sys

import pytest

from fieldfit.config import validated
from fieldfit.errors import InputError
from fieldfit.readers import ReadOptions
from fieldfit.readers.files.toml import read_toml


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1254"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_settings_in_any_encoding(write, encoding, end):
    text = f'[input]{end}unit\xa0= "dBµV/m"{end}route = "Beşevler"{end}'
    assert read_toml(write(text.encode(encoding))) == {"input": {"unit": "dBµV/m", "route": "Beşevler"}}


def test_a_fault_has_its_line_and_a_hint(write):
    with pytest.raises(InputError, match=r"line 2: .*decimal point"):
        read_toml(write("[input]\ncable_loss_db = 1,5\n"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"date_ordr": "dmy"}, "did you mean 'date_order'"),
        ({"columns": {"path_los_db": "PL"}}, "did you mean 'path_loss_db'"),
        ({"time_zone": "Mars/Olympus"}, "unknown time zone"),
        ({"unit": "volts"}, "unknown unit"),
        ({"encoding": "zlib"}, "unknown encoding"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        validated(ReadOptions, settings)


def test_settings_for_some_files():
    files = [{"match": "srm/*", "cell_id": 7, "columns": {"lon": "b"}}, {"match": "*.BAK", "ignore": True}]
    options = ReadOptions(route="R", columns={"lat": "a"}, ignore=["old/*"], files=files)
    own = options.for_file("srm/p1.csv")
    assert (own.route, own.cell_id, own.columns, own.ignore) == ("R", "7", {"lat": "a", "lon": "b"}, False)
    assert options.for_file("p1.csv").cell_id is None
    assert options.for_file("old/a.csv").ignore and options.for_file("x/a.bak").ignore


def test_settings_do_not_import_pandas():
    code = "import sys, fieldfit.readers.files.toml; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
