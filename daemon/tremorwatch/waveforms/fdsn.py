"""Waveforms from an FDSN dataselect service, in chunks, through a cache on disk."""

import contextlib
import hashlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import requests

from tremorwatch import __version__
from tremorwatch.backoff import Backoff
from tremorwatch.errors import SettingsError, WaveformError
from tremorwatch.output import replacing
from tremorwatch.times import DAY, HOUR, SECOND, Span, describe_duration, format_time, to_datetime
from tremorwatch.waveforms.miniseed import begins_with_record
from tremorwatch.waveforms.packet import CHANNEL_ID

CHUNK = 6 * HOUR
LONGEST_SPAN = 400 * DAY
TRIES = 5
_SETTLED = DAY  # a data centre may still be filling a younger chunk, so it is fetched anew each time
_UNUSED_SECONDS = 60 * 86_400
_MOST_BYTES = 2**28
_TIMEOUT_SECONDS = 120
_LONGEST_WAIT_SECONDS = 60


class _PassingError(Exception):
    def __init__(self, reason: str, wait_seconds: float = 0) -> None:
        super().__init__(reason)
        self.wait_seconds = wait_seconds


def default_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tremorwatch"


def fetch(
    service: str, channel: str, span: Span, cache: Path, on_progress: Callable[[float], None] = lambda share: None
) -> list[Path]:
    """Return files that cover `span`. A chunk that the service has no data for is a gap."""
    if not CHANNEL_ID.fullmatch(channel):
        raise SettingsError(f"An FDSN request needs one whole channel id, like AV.SPCN..BHZ, not {channel!r}.")
    if span.end - span.start > LONGEST_SPAN:
        raise SettingsError(
            f"An FDSN request may span {describe_duration(LONGEST_SPAN)}. Give --last, or a later --start."
        )
    url = _query_url(service)
    folder = cache / "fdsn" / hashlib.sha256(url.encode()).hexdigest()[:12] / channel
    starts = range(span.start // CHUNK * CHUNK, span.end, CHUNK)
    files = []
    with requests.Session() as session:
        for done, start in enumerate(starts, start=1):
            if path := _chunk(session, url, channel, Span(start, start + CHUNK), folder):
                files.append(path)
            on_progress(done / len(starts))
    _forget_unused(folder)
    if not files:
        raise WaveformError(f"{_host(url)} has no data for {channel} in {span}. Check the id, or try other times.")
    return files


def _query_url(service: str) -> str:
    if "://" not in service:
        from obspy.clients.fdsn.header import URL_MAPPINGS

        if service.upper() not in URL_MAPPINGS:
            raise SettingsError(
                f"{service!r} is no FDSN service. Give its address, or one of: {', '.join(URL_MAPPINGS)}."
            )
        service = URL_MAPPINGS[service.upper()]
    return service.partition("/fdsnws")[0].rstrip("/") + "/fdsnws/dataselect/1/query"


def _chunk(session: requests.Session, url: str, channel: str, span: Span, folder: Path) -> Path | None:
    settled, recent = (folder / f"{to_datetime(span.start):%Y-%m-%dT%H}{mark}.mseed" for mark in ("", ".recent"))
    if settled.exists():
        with contextlib.suppress(OSError):
            settled.touch()
        return settled
    if not (content := _download(session, url, channel, span)):
        return None
    path = settled if span.end < time.time_ns() - _SETTLED else recent
    with replacing(path) as draft:
        draft.write_bytes(content)
    if path == settled:
        recent.unlink(missing_ok=True)
    return path


def _download(session: requests.Session, url: str, channel: str, span: Span) -> bytes:
    network, station, location, code = channel.split(".")
    start, end = (format_time(each).removesuffix("Z") for each in (span.start, span.end + SECOND))
    query = {"net": network, "sta": station, "loc": location or "--", "cha": code, "start": start, "end": end}
    backoff = Backoff(first_seconds=1, longest_seconds=_LONGEST_WAIT_SECONDS)
    tries = 1
    while True:
        try:
            return _request(session, url, query)
        except _PassingError as error:
            if tries == TRIES:
                raise WaveformError(
                    f"{_host(url)} failed {TRIES} times for {channel} at {start}: {error}. Try again later; what was "
                    "fetched is kept."
                ) from None
            time.sleep(min(max(backoff.delay(), error.wait_seconds), _LONGEST_WAIT_SECONDS))
            tries += 1


def _request(session: requests.Session, url: str, query: dict[str, str]) -> bytes:
    headers = {"User-Agent": f"tremorwatch/{__version__}"}
    content = bytearray()
    try:
        with session.get(url, params=query, headers=headers, timeout=_TIMEOUT_SECONDS, stream=True) as response:
            _check_status(response, url)
            for piece in response.iter_content(2**20):
                content += piece
                if len(content) > _MOST_BYTES:
                    raise WaveformError(f"{_host(url)} sent over 256 MiB for six hours. Choose a slower channel.")
    except ValueError:
        raise SettingsError(
            "The FDSN address is not a web address. Write it like https://service.example.org."
        ) from None
    except requests.RequestException as error:
        raise _PassingError(f"it cannot be reached ({type(error).__name__})") from None
    if content and not begins_with_record(bytes(content)):
        raise WaveformError(f"{_host(url)} answered with something other than miniSEED. Check the address.")
    return bytes(content)


def _check_status(response: requests.Response, url: str) -> None:
    status = response.status_code
    if status >= 500 or status in (408, 429):
        wait = response.headers.get("Retry-After", "")
        raise _PassingError(f"HTTP {status}", float(wait) if wait.isdecimal() else 0)
    if status not in (200, 204):
        cure = (
            "The data is restricted: download it, and train on the files."
            if status in (401, 403)
            else "Check the address."
        )
        raise WaveformError(f"{_host(url)} refused the request with HTTP {status}. {cure}")


def _forget_unused(folder: Path) -> None:
    for path in folder.glob("*.mseed"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > _UNUSED_SECONDS:
                path.unlink()


def _host(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2]
