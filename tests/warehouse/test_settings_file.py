import pytest

from stockplan import InputError
from warehouse.settings_file import read_toml

TEXT = "# “notes” on \"C:\\data\"\r\n[columns.demand]\r\nquantity = 'Stück €\\n'\r\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "cp1252", "utf-16-le", "utf-16-be")),
        *(f"\ufeff{TEXT}".encode(name) for name in ("utf-8", "utf-16-le", "utf-16-be")),
    ],
)
def test_every_encoding_of_notepad(data):
    assert read_toml(data, "f") == {"columns": {"demand": {"quantity": "Stück €\\n"}}}


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("period = “week”", "straight quotes"),
        ('period = "week”', "straight quotes"),
        ("period = \u2018week\u2019", "straight quotes"),
        (r'sheet = "C:\Users\data"', "single quotes"),
        (r'sheet = "C:\temp\new"', "single quotes"),
        (r'sheet = "\\server\share"', "single quotes"),
        ("period =\u00a0'week'", "non-breaking"),
        ("target_fill_rate = 0,95", "decimal point"),
    ],
)
def test_mistakes_get_their_line_and_advice(line, advice):
    with pytest.raises(InputError, match=f"line 2.*{advice}"):
        read_toml(f"# settings\r\n{line}\r\n".encode("cp1252"), "f")


def test_doubled_backslashes_are_fine():
    assert read_toml(rb'sheet = "C:\\temp"', "f") == {"sheet": r"C:\temp"}
