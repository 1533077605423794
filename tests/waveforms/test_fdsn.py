"""Against a local server that follows the FDSN dataselect specification."""

import json
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

from tests.peers import serving
from tests.processes import refusal, tremorwatch
from tests.records import CHANNEL, ORIGIN, noise, whole
from tremorwatch.errors import TremorwatchError
from tremorwatch.times import DAY, HOUR, Span, parse_time
from tremorwatch.waveforms import fdsn
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.miniseed import encode_records

# Two hours across a chunk's edge, and one more after an empty chunk.
PACKETS = [noise(7200, 20, ORIGIN - HOUR), noise(3600, 20, ORIGIN + 12 * HOUR + HOUR // 2, seed=1)]
RECORDS = [record for packet in PACKETS for record in encode_records(packet)]
SPAN = Span(ORIGIN - HOUR, ORIGIN + 14 * HOUR)
LONG_NAMES = {
    "net": "network",
    "sta": "station",
    "loc": "location",
    "cha": "channel",
    "start": "starttime",
    "end": "endtime",
}


class Dataselect(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = {LONG_NAMES.get(key, key): value for key, value in parse_qsl(url.query)}
        self.server.requests.append(query)
        if url.path != "/fdsnws/dataselect/1/query":
            return self.answer(404)
        if self.server.troubles:
            return self.answer(*self.server.troubles.pop(0))
        if query.keys() != set(LONG_NAMES.values()):
            return self.answer(400)
        wanted = Span(parse_time(query["starttime"]), parse_time(query["endtime"]))
        known = [query[key] for key in ("network", "station", "location", "channel")] == ["XX", "SYN1", "--", "BHZ"]
        content = b"".join(record for span, record in RECORDS if known and span.overlaps(wanted))
        return self.answer(200 if content else 204, content)

    def answer(self, status, content=b"", claimed=0):
        self.send_response(status)
        self.send_header("Content-Type", "application/vnd.fdsn.mseed")
        self.send_header("Content-Length", str(claimed or len(content)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setattr(fdsn, "_LONGEST_WAIT_SECONDS", 0.01)
    with serving(ThreadingHTTPServer(("127.0.0.1", 0), Dataselect)) as server:
        server.requests, server.troubles, server.url = [], [], f"http://127.0.0.1:{server.port}"
        yield server


def test_chunks_retries_gaps_and_the_cache(service, tmp_path):
    service.troubles = [(503,), (200, RECORDS[0][1], 9999), (429,)]
    files = fdsn.fetch(service.url, CHANNEL, SPAN, tmp_path)
    assert (len(files), len(service.requests)) == (3, 4 + 3)
    found = whole({packet.start: packet for file in files for packet in Archive([file]).packets(CHANNEL)}.values())
    assert set(np.concatenate([packet.samples for packet in PACKETS])) == set(found.samples)
    assert fdsn.fetch(f"{service.url}/fdsnws/dataselect/1/", CHANNEL, SPAN, tmp_path) == files
    assert [each["starttime"] for each in service.requests[7:]] == [
        "2024-03-01T12:00:00"
    ]  # only the gap is asked again


@pytest.mark.parametrize(
    ("troubles", "channel", "span", "complaint"),
    [
        ([(500,)] * 5, CHANNEL, SPAN, "failed 5 times.*HTTP 500"),
        ([(403,)], CHANNEL, SPAN, "restricted"),
        ([(200, b"<html>Welcome</html>")], CHANNEL, SPAN, "other than miniSEED"),
        ([], "XX.NONE..BHZ", SPAN, "has no data for XX.NONE"),
        ([], "XX.*..BHZ", SPAN, "one whole channel id"),
        ([], CHANNEL, Span(ORIGIN, ORIGIN + 999 * DAY), "may span 400 days"),
    ],
)
def test_failures_are_explained(service, tmp_path, troubles, channel, span, complaint):
    service.troubles = troubles
    with pytest.raises(TremorwatchError, match=complaint):
        fdsn.fetch(service.url, channel, span, tmp_path)


def test_training_from_the_service_equals_training_from_files(service, tmp_path):
    options = "--channel", CHANNEL, "--out", tmp_path / "m.npz", "--json", "--last", "14h"
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path)}
    fetched = json.loads(
        tremorwatch("train", "--fdsn", service.url, "--end", "2024-03-01T19:30Z", *options, env=environment).stdout
    )
    (tmp_path / "all").write_bytes(b"".join(record for _, record in RECORDS))
    from_files = json.loads(tremorwatch("train", tmp_path / "all", *options).stdout)
    assert fetched["provenance"]["start"] == "2024-03-01T05:30:00Z"
    assert (fetched["quality"], fetched["limits"]) == (from_files["quality"], from_files["limits"])
    assert "Give --channel ID" in refusal("train", "--fdsn", service.url, "--out", tmp_path / "m.npz")
