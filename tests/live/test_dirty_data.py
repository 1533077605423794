"""One channel of the daemon, with a clock that the test turns."""

import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymseed import DataEncoding, MS3Record
from scipy.signal import resample

from tests.records import CHANNEL, ORIGIN, alerts_of, between, cut_at, minutes_of, quiet, run, with_samples
from tremorwatch.config.file import TimingConfig
from tremorwatch.config.loaded import ChannelPlan
from tremorwatch.live.channel import LiveChannel
from tremorwatch.model.analysis import analyse
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.settings import Rules
from tremorwatch.state.schemas import ChannelState
from tremorwatch.store.writer import Commit
from tremorwatch.times import DAY, HOUR, MINUTE, SECOND
from tremorwatch.waveforms.miniseed import CorruptRecordError, decode_channel, decode_record, encode_records

EXCERPT = with_samples(between(quiet(), 0, 10), between(quiet(), 0, 10).samples.astype(np.int32))
PACKETS = cut_at(EXCERPT, range(250, 30_000, 250))  # of five seconds
RECORDS = [content for _, content in encode_records(EXCERPT)]


@pytest.fixture
def clean(model):
    return run(Engine(model, CHANNEL), PACKETS)[0]


def new_watch(model, checkpoint=None):
    return LiveChannel(ChannelPlan(CHANNEL, "V", model, Rules(), None, None), TimingConfig(), checkpoint)


def outcome(watch):
    commit = Commit()
    watch.write_to(commit)
    return (
        [{name: row[name] for name in row if name != "spectrum"} for row in commit.history[CHANNEL]],
        [alert for alert, _ in commit.alerts],
        ChannelState.from_stored(commit.channels[CHANNEL], 600),
    )


def watched(model, packets):
    watch = new_watch(model)
    for packet in packets:
        watch.take([packet], 0)
    watch.tick(31)
    return outcome(watch)


@given(
    delays=st.lists(st.floats(0, 4.9), min_size=120, max_size=120), repeats=st.lists(st.integers(0, 119), max_size=20)
)
def test_duplicates_and_disorder_within_the_wait_change_nothing(model, clean, delays, repeats):
    arrivals = [(index + delay, index) for index, delay in enumerate(delays)] + [
        (index + 30, index) for index in repeats
    ]
    rows, alerts, state = watched(model, [PACKETS[index] for _, index in sorted(arrivals)])
    assert (rows, alerts, state.faults.get("late_or_duplicate", 0)) == (clean, [], len(repeats))


def test_a_packet_later_than_the_wait_is_a_gap(model, clean):
    rows, _, state = watched(model, [*PACKETS[:40], *PACKETS[41:60], PACKETS[40], *PACKETS[60:]])
    assert (len(rows), state.faults) == (len(clean) - 2, {"gap": 1, "late_or_duplicate": 1})


@pytest.mark.parametrize(
    ("error", "fault"), [(200 * 365 * DAY, "future_time"), (DAY, "wrong_time"), (-HOUR, "late_or_duplicate")]
)
def test_a_wrongly_dated_packet_does_not_spoil_the_stream(model, clean, error, fault):
    rows, _, state = watched(
        model, [*PACKETS[:40], replace(PACKETS[40], start=PACKETS[40].start + error), *PACKETS[40:]]
    )
    assert (rows, state.faults) == (clean, {fault: 1})


def test_a_stream_dated_two_centuries_ahead_is_named(model):
    rows, _, state = watched(model, [replace(packet, start=packet.start + 200 * 365 * DAY) for packet in PACKETS])
    assert (rows, state.status) == ([], "future_time")


def test_a_clock_that_steps_back_is_followed(model, clean):
    rows, alerts, state = watched(
        model, [*PACKETS[:60], *(replace(each, start=each.start - 2 * SECOND) for each in PACKETS[60:])]
    )
    assert (len(rows), alerts, state.faults["overlap"]) == (len(clean) - 1, [], 1)


def test_integer_and_float_records_mix(model, clean):
    mixed = [
        with_samples(each, each.samples.astype(["i4", "f4", "f8"][index % 3])) for index, each in enumerate(PACKETS)
    ]
    assert watched(model, mixed)[0] == clean


def test_a_change_of_rate_is_counted_and_watching_goes_on(model):
    longer = between(quiet(), 0, 30)
    faster = between(replace(longer, rate_hz=100, samples=resample(longer.samples, 180_000)), 10, 20)
    rows, alerts, state = watched(model, [*PACKETS, faster])
    assert (rows[-1]["time"], alerts, state.faults) == ("2024-03-01T06:20:00Z", [], {"rate_change": 1})


def test_a_log_record_is_no_waveform():
    template = MS3Record(reclen=512, encoding=DataEncoding.TEXT)
    template.formatversion, template.sourceid, template.starttime = 2, "FDSN:XX_SYN1__L_O_G", ORIGIN
    assert decode_record(next(template.generate("GPS lock lost", "t"))) is None


def test_a_silence_gives_the_alerts_that_a_replay_gives(model):
    before, after, watch = between(quiet(), 0, 20), between(quiet(), 50, 60), new_watch(model)
    watch.take([before], 0)
    watch.tick(31)
    watch.tick(600)
    assert outcome(watch)[1] == []
    watch.tick(640)
    _, raised, state = outcome(watch)
    assert (state.status, state.active_alerts) == ("stale", raised)
    watch = new_watch(model, watch.checkpoint())
    watch.take(cut_at(after, [250]), 0)
    watch.tick(31)
    assert raised + outcome(watch)[1] == alerts_of(model, [before, after], volcano="V")


def test_two_minutes_in_five_zero_filled_never_reads_ok(model):
    watch, record = (
        LiveChannel(ChannelPlan(CHANNEL, "V", model, Rules(), None, None), TimingConfig(reorder_seconds=0), None),
        quiet(),
    )
    record = with_samples(record, np.where((minutes_of(record) > 30) & (minutes_of(record) % 5 < 2), 0, record.samples))
    statuses = []
    for minute in range(90):
        watch.take([between(record, minute, minute + 1)], 0)
        commit = Commit()
        watch.write_to(commit)
        statuses.append(ChannelState.from_stored(commit.channels[CHANNEL], 1e9).status)
    assert (statuses[29], set(statuses[33:]), statuses[-1]) == ("ok", {"warming_up", "gappy"}, "gappy")


def test_a_clock_that_runs_fast_does_not_read_ok(model, monkeypatch):
    monkeypatch.setattr(time, "time_ns", lambda: ORIGIN + 4 * MINUTE)
    rows, _, state = watched(model, PACKETS)
    assert (len(rows), state.status) == (59, "future_time")


def test_a_channel_that_never_delivers_is_named(model):
    watch = new_watch(model)
    watch.tick(601)
    _, [alert], state = outcome(watch)
    assert (alert.channel, alert.kind, "has ever come" in alert.message, state.status) == (
        CHANNEL,
        "data_quality",
        True,
        "no_data",
    )


@pytest.mark.parametrize(("catching_up", "conditions"), [(False, ["late"]), (True, [])])
def test_data_that_stays_behind_is_alerted(model, monkeypatch, catching_up, conditions):
    watch = new_watch(model)
    for minute in range(15):
        monkeypatch.setattr(
            time, "time_ns", lambda minute=minute: ORIGIN + HOUR + minute * (SECOND if catching_up else MINUTE)
        )
        watch.take(cut_at(between(quiet(), minute, minute + 1), [500, 1000]), 60 * minute)
        watch.tick(60 * minute)
    assert [alert.evidence["condition"] for alert in outcome(watch)[1]] == conditions


def test_a_failing_engine_is_restarted_from_its_last_state(model, clean, caplog):
    poison = with_samples(PACKETS[40], np.array(["not a number"] * 250, dtype=object))
    rows, _, state = watched(model, [*PACKETS[:40], poison, *PACKETS[41:]])
    assert (state.faults["error"], len(rows), rows[-1]["bmu"]) == (1, len(clean) - 2, clean[-1]["bmu"])
    assert "the engine failed" in caplog.text


def test_an_engine_that_fails_long_after_its_last_checkpoint_goes_on_without_a_false_alert(model):
    watch, poison = new_watch(model), with_samples(PACKETS[70], np.array(["not a number"] * 250, dtype=object))
    for packet in *PACKETS[:70], poison, *PACKETS[71:]:  # as in a large network, with no time to keep its state
        watch.finish(map(analyse, watch.cut([packet], 0)))
        watch.save_if_due(Commit(), minutes=5)
    rows, alerts, state = outcome(watch)
    assert (state.faults["error"], len(rows), alerts) == (1, 57, [])
    assert new_watch(model, watch.checkpoint()).resume_time == watch.resume_time


@settings(max_examples=150)
@given(
    damage=st.lists(st.tuples(st.integers(0, 63) | st.integers(0, 511), st.integers(0, 255)), min_size=1, max_size=6)
)
@pytest.mark.trial
def test_no_damage_to_a_record_crashes_or_hangs(model, damage):
    record = bytearray(RECORDS[12])
    for place, value in damage:
        record[place] = value
    records, watch = [*RECORDS[:12], bytes(record), *RECORDS[13:40]], new_watch(model)
    for each in records:
        try:
            packet = decode_record(each)
        except CorruptRecordError:
            continue
        if packet and packet.channel == CHANNEL:
            watch.take([packet], 0)
    watch.tick(31)
    rows, _, state = outcome(watch)
    assert "error" not in state.faults
    assert len(rows) >= 15
    decoded = decode_channel(b"".join(records), CHANNEL, Counter())
    assert sum(len(each.samples) for each in decoded) >= sum(len(decode_record(each).samples) for each in RECORDS[:12])


def test_a_wrongly_dated_packet_is_not_believed_after_a_pause_either(model, clean):
    watch = new_watch(model)
    watch.take([*PACKETS[:40], replace(PACKETS[40], start=PACKETS[40].start + DAY)], 0)
    watch.tick(31)
    watch.take(PACKETS[40:], 40)
    assert outcome(watch)[0] == clean


def test_a_start_that_never_gave_data_is_not_remembered(model):
    def started(start, checkpoint):
        return LiveChannel(ChannelPlan(CHANNEL, "V", model, Rules(), None, start), TimingConfig(), checkpoint)

    assert started(ORIGIN, started(ORIGIN + DAY, None).checkpoint()).resume_time == ORIGIN
