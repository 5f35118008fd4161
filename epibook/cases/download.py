"""The Johns Hopkins series of reported cases: download them, and read them."""

import os
from pathlib import Path

import pandas as pd

from ..common import folders
from ..common.arguments import checked
from .read import read_cases

UPSTREAM = (
    "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/"
    "csse_covid_19_data/csse_covid_19_time_series/"
)
FILES = {
    kind: f"time_series_covid19_{kind}_global.csv" for kind in ("confirmed", "deaths", "recovered")
}


def folder() -> Path:
    """Return `EPIBOOK_DATA`, or else the installation's folder if it is full, or else the user's."""
    if named := os.environ.get("EPIBOOK_DATA"):
        return Path(named)
    installed = folders.installation() / "data"
    full = all((installed / name).exists() for name in FILES.values())
    return installed if full else folders.user() / "data"


def download(base_url: str = UPSTREAM) -> None:
    """Fetch those of the three files that `folder()` lacks.

    Upstream publishes no checksums, so a file takes its name only once it has arrived whole
    and reads as a series.
    """
    import pooch
    from requests import RequestException

    def fetch(url: str, temporary: str, _: object) -> None:
        os.unlink(temporary)  # only its owner may read it; a new file has the usual permissions
        Path(temporary).touch()
        pooch.HTTPDownloader(progressbar=True, timeout=60)(url, temporary, None)
        read_cases(temporary, country="Kenya")

    for name in FILES.values():
        if (folder() / name).exists():
            continue
        try:
            pooch.retrieve(base_url + name, None, name, folder(), downloader=fetch)
        except (RequestException, ValueError, OSError) as error:
            raise ValueError(
                f"Could not download {name} into {folder()}: {error}\n"
                "Try again, or set EPIBOOK_DATA to a folder that holds the three files."
            ) from None


@checked
def reported_cases(country: str, kind: str = "confirmed") -> pd.Series | None:
    """Return a country's cumulative Johns Hopkins series, or None if it is not downloaded.

    `kind` is "confirmed", "deaths" or "recovered". `make data`, or `python -m epibook`,
    downloads the files.

    >>> cases = reported_cases("Kenya")
    >>> cases is None or cases.index[0].year == 2020
    True
    """
    if kind not in FILES:
        raise ValueError(f"kind must be one of {', '.join(FILES)}, not {kind!r}.")
    path = folder() / FILES[kind]
    if not path.exists():
        if os.environ.get("EPIBOOK_DATA"):
            raise ValueError(
                f"EPIBOOK_DATA names {folder()}, which lacks {path.name}. Run `make data`, or unset it."
            )
        return None
    series = read_cases(path, country)
    if kind == "recovered":  # upstream stopped counting recoveries, and wrote zeros from then on
        series = series.mask((series == 0) & (series.cummax() > 0))
    return series
