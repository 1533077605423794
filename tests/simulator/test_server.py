"""The server, against the bare protocol, ObsPy's own client, and ours."""

import socket
from itertools import islice

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.clients.seedlink.basic_client import Client

from tests.records import ORIGIN, noise, whole, with_samples
from tremorwatch.simulator.server import SeedLinkServer
from tremorwatch.simulator.source import Recording
from tremorwatch.times import MINUTE, SECOND
from tremorwatch.waveforms.link import LinkError, Server
from tremorwatch.waveforms.miniseed import decode_record
from tremorwatch.waveforms.seedlink import ObspyLink

CHANNELS = ["XX.A..HHZ", "XX.A.00.HHZ", "XX.A..HHN", "XX.B..HHZ"]
PACKETS = {channel: noise(300, seed=seed, channel=channel) for seed, channel in enumerate(CHANNELS)}


@pytest.fixture(scope="module")
def server():
    with SeedLinkServer(Recording(PACKETS.values()), speed=0) as running:
        yield running


def fetch(server, *commands):
    """Return the replies to the commands, and the frames that follow END."""
    with socket.create_connection(("127.0.0.1", server.port), 10) as connection, connection.makefile("rb") as wire:
        replies = []
        for command in commands:
            connection.sendall(command.encode() + b"\r")
            replies.append(wire.readline().strip().decode())
        connection.sendall(b"END\r\n")
        stream = wire.read()
    assert stream.endswith(b"END")
    frames = [stream[start : start + 520] for start in range(0, len(stream) - 3, 520)]
    return replies, [(int(frame[2:8], 16), decode_record(frame[8:])) for frame in frames]


@pytest.mark.parametrize(
    ("selector", "channels"),
    [("HHZ", CHANNELS[:2]), ("--HHZ", CHANNELS[:1]), ("00HH?.D", CHANNELS[1:2]), ("!HHZ", CHANNELS[2:3])],
)
def test_selectors(server, selector, channels):
    replies, frames = fetch(server, "STATION  A XX", f"SELECT {selector}", "FETCH")
    assert replies == ["OK"] * 3
    assert {packet.channel for _, packet in frames} == set(channels)


def test_time_includes_the_record_that_spans_the_start(server):
    _, frames = fetch(server, "STATION B XX", "TIME 2024,3,1,6,1,0 2024,3,1,6,2,0")
    assert frames[0][1].start <= ORIGIN + MINUTE < frames[0][1].end
    assert frames[-1][1].start < ORIGIN + 2 * MINUTE <= frames[-1][1].end


def test_resuming_by_sequence_number(server):
    _, frames = fetch(server, "STATION B XX", "FETCH")
    _, resumed = fetch(server, "STATION B XX", f"FETCH {frames[5][0] + 1:X}")
    assert [sequence for sequence, _ in resumed] == [sequence for sequence, _ in frames[6:]]


def test_nonsense_gets_error_and_an_unknown_station_nothing(server):
    replies, frames = fetch(server, "STATION NONE XX", "TIME never", "SELECT toolongtobe", "WHAT", "FETCH")
    assert (replies, frames) == (["OK", "ERROR", "ERROR", "ERROR", "OK"], [])


def test_obspys_own_client_gets_the_samples_and_the_list(server):
    client = Client("127.0.0.1", server.port, timeout=10)
    start = UTCDateTime(ns=ORIGIN)
    [trace] = client.get_waveforms("XX", "A", "00", "HHZ", start + 10, start + 100)
    np.testing.assert_array_equal(trace.data, PACKETS["XX.A.00.HHZ"].samples[500:5001])
    assert sorted(map(".".join, client.get_info(level="channel"))) == sorted(CHANNELS)


@pytest.mark.parametrize(
    "convert", [lambda x: x, lambda x: x * 5_000_000, lambda x: np.float32(x / 3), lambda x: x / 7]
)
def test_samples_and_times_cross_the_wire_unchanged(convert):
    packet = noise(120, 75.19, ORIGIN + 123_456_000)
    packet = with_samples(packet, convert(packet.samples))
    with SeedLinkServer(Recording([packet]), speed=0) as server:
        link = ObspyLink(Server(address=f"127.0.0.1:{server.port}", timeout_seconds=0.5), {packet.channel: ORIGIN})
        link.open()
        received = []
        with pytest.raises(LinkError, match=r"sent nothing for 0\.5 s"):
            received.extend(map(decode_record, link.records()))
        link.close()
    np.testing.assert_array_equal(whole(received).samples, packet.samples)
    assert abs(received[-1].end - packet.end) < 2000


def test_each_station_resumes_at_its_own_time(server):
    begin_times = {"XX.A..HHN": ORIGIN + 200 * SECOND, "XX.B..HHZ": ORIGIN + 190 * SECOND}
    link = ObspyLink(Server(address=f"127.0.0.1:{server.port}"), begin_times)
    link.open()
    first = {packet.channel: packet for packet in reversed(list(map(decode_record, islice(link.records(), 10))))}
    link.close()
    assert first.keys() == begin_times.keys()
    assert all(first[channel].start <= time < first[channel].end for channel, time in begin_times.items())
