"""The job that finds or fetches the file of a data set that is given by its address and checksum."""

import hashlib
import http.client
import os
import shutil
import urllib.request
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from epigauge.common.errors import InputError
from epigauge.common.files import written_atomically
from epigauge.data.limits import MOST_BYTES

CACHE_VARIABLE = "EPIGAUGE_DATA_CACHE"

_PATIENCE = 60  # seconds of silence


def download(order: Mapping[str, Any], threads: int) -> None:
    """The user's cache is tried first, by the file's published name."""
    url, sha256, name, own = order["url"], order["sha256"], order["name"], Path(order["out"])
    cache, outdated = os.environ.get(CACHE_VARIABLE), ""
    if cache and os.path.isfile(cached := Path(cache) / name) and os.access(cached, os.R_OK):  # noqa: PTH113 (it never raises)
        if _checksum(cached) == sha256:
            with written_atomically(own) as partial:
                shutil.copyfile(cached, partial)
            return
        outdated = f" {cached} has another checksum, so it was not used."
    remedy = f"Get the file another way, and put it as {name} in the folder that {CACHE_VARIABLE} names"
    remedy += f" ({cache}).{outdated}" if cache else f" (it is not set).{outdated}"
    with written_atomically(own) as partial:
        try:
            _fetch(url, partial)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise InputError(f"the download failed ({getattr(error, 'reason', error)}). {remedy}", url) from None
        if (found := _checksum(partial)) != sha256:
            raise InputError(
                f"the download is corrupt, or the file has changed: its SHA-256 is {found}, not {sha256}. {remedy}", url
            )


def _fetch(url: str, path: Path) -> None:
    request = urllib.request.Request(url, headers={"User-Agent": "epigauge"})
    with urllib.request.urlopen(request, timeout=_PATIENCE) as response, path.open("wb") as file:
        while piece := response.read(2**20):
            file.write(piece)
            if file.tell() > MOST_BYTES:
                raise ValueError(f"it passes the limit of {MOST_BYTES / 2**20:,.0f} MB")


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
