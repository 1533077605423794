"""Both SeedLink clients, against servers that misbehave, and version 4 against a server written from its specification."""

import contextlib
import io
import json
import ssl
import struct
import subprocess

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymseed import MS3Record

from tests.peers import frames, scripted_seedlink
from tests.processes import free_port, program
from tests.records import CHANNEL, ORIGIN, noise, whole
from tremorwatch.simulator.server import SeedLinkServer
from tremorwatch.simulator.source import Recording
from tremorwatch.waveforms.clients import client_for, offered_channels
from tremorwatch.waveforms.link import LinkError, Server
from tremorwatch.waveforms.miniseed import decode_record, encode_records

PACKET = noise(200)
RECORDS = [content for _, content in encode_records(PACKET)]
HELLO_4 = b"SeedLink v4.0 (test) :: SLPROTO:4.0 SLPROTO:3.1\r\ntest\r\n"
both_clients = pytest.mark.parametrize("protocol", ["v3", "v4"])


def receive(port, protocol, **options):
    """Every record until the link fails, and why it did."""
    server = Server(address=f"127.0.0.1:{port}", protocol=protocol, timeout_seconds=0.3, **options)
    received = []
    with contextlib.closing(client_for(server)(server, {CHANNEL: ORIGIN})) as link:
        try:
            link.open()
            received.extend(link.records())
        except LinkError as error:
            return received, str(error)


def frame_4(payload, kind=b"2D", station=b"XX_SYN1"):
    return b"SE" + kind + struct.pack("<IQB", len(payload), 1, len(station)) + station + payload


@both_clients
def test_our_own_server_streams_and_lists(protocol):
    with SeedLinkServer(Recording([PACKET, noise(9, channel="XX.B.00.HHE")]), speed=0) as server:
        assert receive(server.port, protocol)[0] == RECORDS
        assert offered_channels(Server(address=f"127.0.0.1:{server.port}", protocol=protocol)).keys() == {
            CHANNEL,
            "XX.B.00.HHE",
        }


@both_clients
def test_a_server_that_is_down_frozen_or_something_else(protocol):
    assert receive(free_port(), protocol)[0] == []
    with scripted_seedlink(lambda _: frames(RECORDS[:3])) as frozen:
        assert receive(frozen.port, protocol)[0] == RECORDS[:3]
    with scripted_seedlink(lambda _: b"", hello=b"HTTP/1.1 400 \xff\x1b[2J\r\n\r\n") as web:
        assert receive(web.port, protocol)[1].isprintable()


@both_clients
@settings(max_examples=6)
@given(
    junk=st.binary(min_size=20, max_size=600),
    start=st.sampled_from([b"", b"SL000009", b"SLINFO *", b"ERROR\r\n", b"END"]),
)
def test_nonsense_ends_the_link_and_nothing_else(protocol, junk, start):
    with scripted_seedlink(lambda _: frames(RECORDS[:2]) + start + junk * 500) as server:
        received, reason = receive(server.port, protocol)
    assert (received[:2], bool(reason)) == (RECORDS[:2], True)


@pytest.mark.parametrize("size", [256, 4096])
def test_other_record_sizes_need_v4_and_the_default_client_says_so(size):
    content = io.BytesIO()
    obspy.Trace(PACKET.samples, {"network": "XX", "station": "SYN1", "channel": "BHZ"}).write(
        content, "MSEED", reclen=size
    )
    records = [content.getvalue()[start : start + size] for start in range(0, content.tell(), size)]
    with scripted_seedlink(lambda _: frames(records)) as server:
        assert 'protocol = "v4"' in receive(server.port, "v3")[1]
        assert receive(server.port, "v4")[0] == records


def test_version_4_with_miniseed_3_over_tls(tmp_path, monkeypatch):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    request = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=test",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
    ]
    subprocess.run([program("openssl"), *request, "-out", certificate, "-keyout", key], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    template = MS3Record(reclen=1000)
    template.sourceid, template.starttime, template.samprate = "FDSN:XX_SYN1__B_H_Z", ORIGIN, 50
    stream = b"".join(frame_4(record, b"3D") for record in template.generate(PACKET.samples, "i"))
    listing = {"station": [{"id": "XX_SYN1", "stream": [{"id": "_B_H_Z"}, {"id": "_L_O_G", "subformat": "L"}]}]}
    with scripted_seedlink(
        lambda _: stream, hello=HELLO_4, info=frame_4(json.dumps(listing).encode(), b"JI", b""), tls=tls
    ) as server:
        assert "certificate verification failed" in receive(server.port, "v4", tls=True)[1]
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        received, _ = receive(server.port, "v4", tls=True)
        assert offered_channels(Server(address=f"127.0.0.1:{server.port}", protocol="v4", tls=True)).keys() == {CHANNEL}
    np.testing.assert_array_equal(whole(map(decode_record, received)).samples, PACKET.samples)
    assert {"SLPROTO 4.0", "STATION XX_SYN1", "SELECT *_B_H_Z"} < set(server.commands)
    assert any(command.startswith("DATA ALL 2024-03-01T06:00:00") for command in server.commands)
