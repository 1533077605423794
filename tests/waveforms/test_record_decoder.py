"""The live stream's short cut gives what `decode_record` gives."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.records import noise, with_samples
from tremorwatch.waveforms import record_decoder
from tremorwatch.waveforms.miniseed import CorruptRecordError, decode_record, encode_records
from tremorwatch.waveforms.record_decoder import RecordDecoder

RECORDS = [
    next(encode_records(with_samples(noise(20), noise(20).samples.astype(dtype))))[1] for dtype in ("i4", "f4", "f8")
]
DECODER = RecordDecoder()


def outcome(decode, content):
    try:
        packet = decode(content)
    except CorruptRecordError as error:
        return str(error)
    return packet and (packet.channel, packet.start, packet.rate_hz, packet.samples.dtype, packet.samples.tobytes())


def test_sound_records_take_the_short_cut_and_keep_their_samples(monkeypatch):
    monkeypatch.setattr(record_decoder, "decode_record", None)
    packets = list(map(DECODER.decode, RECORDS))
    for packet, content in zip(packets, RECORDS, strict=True):
        np.testing.assert_array_equal(packet.samples, decode_record(content).samples, strict=True)


@settings(max_examples=500)
@given(
    record=st.sampled_from(RECORDS),
    damage=st.lists(st.tuples(st.integers(0, 63) | st.integers(0, 511), st.integers(0, 255)), max_size=4),
    length=st.just(512) | st.integers(0, 512),
)
def test_so_does_any_damage_and_the_next_record_is_unharmed(record, damage, length):
    damaged = bytearray(record)
    for place, value in damage:
        damaged[place] = value
    for content in bytes(damaged[:length]), record:
        assert outcome(DECODER.decode, content) == outcome(decode_record, content)


def test_a_failed_integrity_check_is_noticed_in_a_new_thread_too(capfd):
    with ThreadPoolExecutor(1) as pool, pytest.raises(CorruptRecordError):
        pool.submit(RecordDecoder().decode, RECORDS[0][:72] + b"\x7f" + RECORDS[0][73:]).result()
    assert capfd.readouterr().err == ""
