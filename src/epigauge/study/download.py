"""Finds or fetches the file of a data set that is given by its address and checksum."""

import hashlib
import http.client
import os
import urllib.parse
import urllib.request
from pathlib import Path

from epigauge.common.errors import InputError
from epigauge.common.files import written_atomically
from epigauge.data.limits import MOST_BYTES

CACHE_VARIABLE = "EPIGAUGE_DATA_CACHE"

_PATIENCE = 60  # seconds of silence


def file_name(url: str) -> str:
    name = Path(urllib.parse.unquote(urllib.parse.urlsplit(url).path)).name
    return name if name.strip(".") and name.isprintable() else "download"


def fetched(url: str, sha256: str, folder: Path) -> Path:
    """The file in the user's cache, or else in `folder`, to which it is downloaded if need be."""
    name, cache = file_name(url), os.environ.get(CACHE_VARIABLE)
    own = folder / sha256[:12] / name
    outdated = ""
    for path in (Path(cache) / name, own) if cache else (own,):
        if os.path.isfile(path) and os.access(path, os.R_OK):  # noqa: PTH113 (it never raises)
            if _checksum(path) == sha256:
                return path
            outdated += f" {path} has another checksum, so it was not used."
    remedy = f"Get the file another way, and put it as {name} in the folder that {CACHE_VARIABLE} names"
    remedy += f" ({cache}).{outdated}" if cache else f" (it is not set).{outdated}"
    with written_atomically(own) as partial:
        try:
            _download(url, partial)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise InputError(f"the download failed ({getattr(error, 'reason', error)}). {remedy}", url) from None
        if (found := _checksum(partial)) != sha256:
            raise InputError(
                f"the download is corrupt, or the file has changed: its SHA-256 is {found}, not {sha256}. {remedy}", url
            )
    return own


def _download(url: str, path: Path) -> None:
    request = urllib.request.Request(url, headers={"User-Agent": "epigauge"})
    with urllib.request.urlopen(request, timeout=_PATIENCE) as response, path.open("wb") as file:
        while piece := response.read(2**20):
            file.write(piece)
            if file.tell() > MOST_BYTES:
                raise ValueError(f"it passes the limit of {MOST_BYTES / 2**20:,.0f} MB")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
