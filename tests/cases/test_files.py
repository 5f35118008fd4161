"""Reading and downloading. Every count here is made up."""

import http.server
import threading

import numpy as np
import pytest

import epibook as eb
from epibook.cases import download as data, tables
from epibook.common import folders

WIDE = """Province/State,Country/Region,Lat,Long,3/11/20,3/12/20,3/13/20
,Kenya,0.1,37.9,1,20,3000
North,Atlantis,1,2,1,2,3
South,Atlantis,1,2,10,,30
,"Korea, South",35.9,127.8,5,6,7
"""
PLAIN = "date,cases\n2020-03-11,1\n2020-03-12,20\n2020-03-13,3000\n"
DAYS = ["2020-03-11", "2020-03-12", "2020-03-13"]


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, encoding="utf-8", **options):
        (tmp_path / "cases.csv").write_bytes(text.encode(encoding))
        return eb.read_cases(tmp_path / "cases.csv", *arguments, **options)

    return read


def is_clean(series):
    return list(series) == [1, 20, 3000] and list(series.index.strftime("%Y-%m-%d")) == DAYS


def test_the_wide_layout(read):
    assert is_clean(read(WIDE, " KENYA "))
    assert is_clean(read("Confirmed cases,,\n\n" + WIDE, "Kenya"))
    assert list(read(WIDE.replace("3000", "20200311"), "Kenya"))[-1] == 20200311
    moved = "3/12/20,3/13/20,Country,Province\n1,2,Atlantis,North\n1,2,Atlantis,South\n"
    assert list(read(moved)) == [2, 4]
    assert list(read(WIDE, "korea, south")) == [5, 6, 7]
    np.testing.assert_equal(list(read(WIDE, "Atlantis")), [11, np.nan, 33])


@pytest.mark.parametrize(
    "header",
    [
        "iso_code,location,date,new_cases,new_deaths",
        "Country_code,Country,Date_reported,New_cases,New_deaths",
    ],
)
def test_long_layouts(read, header):
    rows = [f"KE,Kenya,{day},{n},0" for day, n in zip(DAYS, (1, 20, 3000), strict=True)]
    text = "\n".join([header, "BJ,Benin,2020-03-11,,", *rows])
    assert is_clean(read(text, "Kenya", "new cases"))
    with pytest.raises(ValueError, match="column=.*ew_cases"):
        read(text, "Kenya")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert is_clean(read(WIDE.replace("Kenya", "Côte"), "côte", encoding=encoding))


@pytest.mark.parametrize(
    "text",
    [
        *(PLAIN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        *(PLAIN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", "\n,\n", ",\n")),
        PLAIN.upper(),
        "sep=,\n" + PLAIN,
        "Cases, Kenya\nExported 2021-01-05,\n\n" + PLAIN + "Source: made up\n",
        PLAIN.replace("3000", '"3,000"'),
        PLAIN.replace("3000", "3\u00a0000"),
        "date;cases\n11.03.2020;1,0\n12.03.2020;20,0\n13.03.2020;3.000,0",
        "When,n\n03/13/2020,3e3\n03/12/2020,20\n03/11/2020,1",
        "day,n\n11-Mar-2020,1\n12-MAR-2020,20\n13-March-2020,3000",
        'date,n\n"March 11, 2020",1\n"Thu, March 12th, 2020",20\n"Mar 13, 2020",3000',
        PLAIN.replace("03-13", "03-13T00:00:00Z"),
        "date,n\n20200311,1\n20200312,20\n20200313,3000",
    ],
)
def test_other_spellings_give_the_same_series(read, text):
    assert is_clean(read(text))


def test_empty_is_not_zero(read):
    np.testing.assert_equal(list(read(PLAIN.replace(",20\n", ",\n"))), [1, np.nan, 3000])


@pytest.mark.parametrize(
    ("text", "country", "message"),
    [
        ("date,n\n03/04/2020,1\n04/04/2020,2\n05/04/2020,3", None, "ambiguous"),
        ("date,n\n13/04/2020,1\n04/14/2020,2", None, "mix spellings"),
        (PLAIN.replace("2020", "20"), None, "may come first"),
        (WIDE.replace("3/13/20", "3/33/20"), "Kenya", "'3/33/20' as a date"),
        (PLAIN.replace("3000", "3.000"), None, "ambiguous"),
        (PLAIN.replace("3000", "3,000"), None, "3 cells under 2"),
        (PLAIN.replace("3000", "many"), None, "'many' as a count"),
        (PLAIN.replace("03-13", "02-30"), None, "'2020-02-30' as a date"),
        (PLAIN.replace("03-13", "03-12"), None, "2020-03-12 appears twice"),
        (PLAIN, "Kenya", "no column of countries"),
        (PLAIN.split("\n", 1)[1], None, "no header"),
        ("", None, "no header"),
        (WIDE, "Kenia", "no country 'Kenia'.*Kenya"),
        (WIDE, None, "country="),
        (WIDE + ",Kenya,0.1,37.9,1,20,3000\n", "Kenya", "appears twice"),
        (WIDE[:-3], "Kenya", "6 cells under 7"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, country, message):
    with pytest.raises(ValueError, match=message):
        read(text, country)


def test_a_huge_or_missing_file(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(tables.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="200 MB"):
        eb.read_cases(tmp_path / "huge.csv")
    with pytest.raises(ValueError, match="no file"):
        eb.read_cases(tmp_path / "none.csv")


@pytest.fixture
def upstream(tmp_path, monkeypatch):
    """A server on loopback, whose `reply` is (body, the length that it promises)."""
    monkeypatch.delenv("EPIBOOK_DATA", raising=False)
    monkeypatch.setenv("EPIBOOK_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body, length = self.server.reply
            self.send_response(200)
            self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body.encode())

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("reply", [(WIDE, len(WIDE) + 50), ("<p>Log in</p>", 13)])
def test_a_broken_download_leaves_nothing_and_the_next_succeeds(upstream, reply):
    upstream.reply = reply
    with pytest.raises(ValueError, match="Could not download"):
        data.download(upstream.url)
    assert list(data.folder().iterdir()) == [] and eb.reported_cases("Kenya") is None
    upstream.reply = WIDE, len(WIDE)
    data.download(upstream.url)
    assert {path.name for path in data.folder().iterdir()} == set(data.FILES.values())
    assert is_clean(eb.reported_cases("Kenya", "deaths"))


def test_downloads_can_be_shared_and_an_installations_are_found(upstream, tmp_path, monkeypatch):
    upstream.reply = WIDE, len(WIDE)
    data.download(upstream.url)
    (tmp_path / "plain").touch()
    modes = {path.stat().st_mode for path in data.folder().iterdir()}
    assert modes == {(tmp_path / "plain").stat().st_mode}
    monkeypatch.setenv("EPIBOOK_CACHE", str(tmp_path / "empty"))
    assert eb.reported_cases("Kenya") is None
    monkeypatch.setattr(folders, "installation", lambda: tmp_path)
    assert is_clean(eb.reported_cases("Kenya"))


def test_a_named_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBOOK_DATA", str(tmp_path))
    with pytest.raises(ValueError, match="EPIBOOK_DATA"):
        eb.reported_cases("Kenya")
    (tmp_path / data.FILES["recovered"]).write_text(WIDE.replace("1,20,3000", "0,20,0"))
    np.testing.assert_equal(list(eb.reported_cases("Kenya", "recovered")), [0, 20, np.nan])
