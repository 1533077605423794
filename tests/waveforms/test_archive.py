import bz2
import gzip
import lzma
import pickle
import zipfile
from collections import Counter
from dataclasses import replace

import numpy as np
import obspy
import pytest

from tests.records import CHANNEL, ORIGIN, cut_at, noise, whole, write_miniseed
from tremorwatch.errors import WaveformError
from tremorwatch.times import DAY, HOUR, SECOND, Span, parse_time
from tremorwatch.waveforms import files
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.miniseed import decode_channel, decode_one_by_one, encode_records
from tremorwatch.waveforms.packet import joined
from tremorwatch.waveforms.record_table import RecordTable
from tremorwatch.waveforms.windows import Windower


def write_with_obspy(path, packet, file_format, dtype=np.int32, **options):
    codes = dict(zip(("network", "station", "location", "channel"), packet.channel.split("."), strict=True))
    header = {**codes, "sampling_rate": packet.rate_hz, "starttime": obspy.UTCDateTime(ns=packet.start)}
    obspy.Trace(packet.samples.astype(dtype), header).write(str(path), file_format, **options)
    return path


def windows(archive):
    windower = Windower(20, 10)
    return np.concatenate([batch.samples for packet in archive.packets(CHANNEL) for batch in windower.push(packet)])


def test_an_untidy_archive_reads_like_a_clean_one(tmp_path):
    packet, untidy = noise(900), tmp_path / "untidy [1]"
    clean = write_miniseed(tmp_path / "clean.mseed", [packet])
    parts = [packet.cut(first, first + 5500) for first in range(0, 45_000, 5000)]
    (untidy / "sub").mkdir(parents=True)
    write_with_obspy(untidy / "z *?.sac", parts[0], "SAC", np.float32, byteorder=">")
    write_with_obspy(untidy / "año", parts[1], "MSEED", np.float64, encoding="FLOAT64", reclen=4096)
    write_with_obspy(untidy / "sub" / "a.gse", parts[2], "GSE2")
    for name, module, part in zip(("b.gz", "c.bz2", "d.txt"), (gzip, bz2, lzma), parts[3:6], strict=True):
        (untidy / name).write_bytes(module.compress(write_miniseed(untidy / name, [part]).read_bytes()))
    with zipfile.ZipFile(untidy / "e.zip", "w") as bundle:
        bundle.write(write_with_obspy(tmp_path / "e.sac", parts[6], "SAC", np.float32), "e.sac")
    write_miniseed(untidy / "backwards", [parts[8], parts[7], parts[2]])
    (untidy / "truncated").write_bytes(clean.read_bytes()[:1300])
    (untidy / "notes.txt").write_text("The sensor was levelled.")
    (untidy / "empty").touch()
    (untidy / "sub" / "loop").symlink_to(untidy)
    archive = Archive([untidy])
    np.testing.assert_array_equal(windows(archive), windows(Archive([clean])))
    assert sorted(path.name for path in archive.skipped) == ["empty", "notes.txt"]
    assert archive.faults == {"corrupt": 1}


def test_a_corrupt_record_costs_only_itself(tmp_path):
    path = write_miniseed(tmp_path / "a.mseed", [noise(300)])
    content = bytearray(path.read_bytes())
    content[0:48] = bytes(48)
    content[5 * 512 + 200 : 5 * 512 + 204] = b"\xbf\xff\x00\x01"
    path.write_bytes(content)
    archive = Archive([path])
    assert [len(packet.samples) > 500 for packet in archive.packets(CHANNEL)] == [True, True]
    assert archive.faults == {"corrupt": 2}


def test_an_sds_archive_opens_only_the_days_asked_for(tmp_path):
    midnight, folder = parse_time("2024-03-01"), tmp_path / "2024" / "XX" / "SYN1" / "BHZ.D"
    packet = noise(600, start=midnight - 300 * SECOND)
    write_miniseed(folder / f"{CHANNEL}.D.2024.060", [packet.cut(0, 16_000)])
    write_miniseed(folder / f"{CHANNEL}.D.2024.061", [packet.cut(16_000)])
    (folder / f"{CHANNEL}.D.2024.070").write_bytes(b"\x1f\x8b would fail if opened")
    found = whole(Archive([tmp_path]).packets(CHANNEL, Span(midnight, midnight + DAY)))
    np.testing.assert_array_equal(found.samples, packet.samples[15_000:])


def test_choosing_a_channel(tmp_path):
    for code in "ZNE":
        write_miniseed(tmp_path / f"a{code}", [noise(30, channel=f"XX.A..HH{code}")])
    assert Archive([tmp_path]).choose_channel() == "XX.A..HHZ"
    assert Archive([f"{tmp_path}/*N"]).choose_channel() == "XX.A..HHN"
    assert Archive([tmp_path]).choose_channel("*hhe") == "XX.A..HHE"
    write_miniseed(tmp_path / "b", [noise(30, channel="XX.B..HHZ")])
    with pytest.raises(WaveformError, match=r"one of: XX.A..HHZ, XX.B..HHZ"):
        Archive([tmp_path]).choose_channel()


def test_a_span_without_data_says_where_the_data_is(tmp_path):
    archive = Archive([write_miniseed(tmp_path / "a", [noise(60)])])
    with pytest.raises(WaveformError, match="from 2024-03-01T06:00:00Z to 2024-03-01T06:01:00Z"):
        list(archive.packets(CHANNEL, Span(ORIGIN + HOUR)))


def test_a_pickled_stream_is_never_loaded(tmp_path):
    (tmp_path / "stream.pickle").write_bytes(pickle.dumps(obspy.read(), protocol=2))
    with pytest.raises(WaveformError, match="no waveforms"):
        Archive([tmp_path])


@pytest.mark.parametrize("folder", ["montserrat", "redoubt", "copenhagen", "st-helens"])
def test_real_files_read_as_obspy_reads_them(data, folder):
    archive = Archive([data / "continuous" / folder])
    traces = obspy.read(str(data / "continuous" / folder / "*")).select(id=archive.channels[0]).sort()
    packets = list(archive.packets(archive.channels[0]))
    np.testing.assert_array_equal(whole(packets).samples, np.concatenate([trace.data for trace in traces]))
    assert packets[0].start == traces[0].stats.starttime.ns


@pytest.mark.parametrize("rate_hz", [50, 75.19])
@pytest.mark.parametrize("jitter", [0, 1_000, 300_000])
def test_the_short_cut_through_ordinary_files_reads_what_libmseed_reads(rate_hz, jitter):
    packets = cut_at(noise(600, rate_hz, ORIGIN + 123_456_000), range(3000, 27_000, 3000))
    moved = [replace(each, start=each.start + jitter * (index % 3)) for index, each in enumerate(packets)]
    records = (
        record
        for each in moved
        for part in (each, replace(each, channel="XX.B..BHZ"))
        for _, record in encode_records(part)
    )
    content = b"".join(records)
    assert RecordTable.of(content, 512)
    quick, slow = (list(joined(decode(content, CHANNEL, Counter()))) for decode in (decode_channel, decode_one_by_one))
    assert [(each.start, each.samples.tolist()) for each in quick] == [
        (each.start, each.samples.tolist()) for each in slow
    ]


def test_a_long_file_is_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "PIECE_BYTES", 2**14)
    path = write_miniseed(tmp_path / "long", [noise(900)])
    assert len(files.pieces_of(path)) > 3
    np.testing.assert_array_equal(whole(Archive([path]).packets(CHANNEL)).samples, noise(900).samples)
