from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.records import CHANNEL, alerts_of, between, cut_at, minute_of, run, story, synthetic_model
from tremorwatch.monitor.engine import WARM_UP, Engine
from tremorwatch.monitor.settings import Rules
from tremorwatch.store.checkpoints import decode_checkpoint, encode_checkpoint
from tremorwatch.times import SECOND, Span

RATES = [50, 75.19]


@cache
def excerpt(rate_hz):
    """Both episodes begin in it. Called 75.19 Hz, its windows fall between samples."""
    return replace(between(story(), 20, 175), rate_hz=rate_hz, start=story().start + 3_700_000)


@cache
def in_one_piece(rate_hz):
    rows, alerts = run(Engine(synthetic_model(), CHANNEL), [excerpt(rate_hz)])
    assert alerts
    return rows, alerts


@settings(max_examples=12)
@given(
    rate_hz=st.sampled_from(RATES), cuts=st.lists(st.integers(0, 465_000), max_size=40), size=st.integers(300, 20_000)
)
def test_results_do_not_depend_on_the_cut_into_packets(model, rate_hz, cuts, size):
    packets = cut_at(excerpt(rate_hz), [*cuts, *range(0, 465_000, size), 1, 2, 3])
    assert run(Engine(model, CHANNEL), packets) == in_one_piece(rate_hz)


@settings(max_examples=12)
@given(rate_hz=st.sampled_from(RATES), cuts=st.lists(st.integers(1, 465_000), min_size=1, max_size=8))
def test_results_do_not_depend_on_restarts(model, rate_hz, cuts):
    packet, engine, rows, alerts = excerpt(rate_hz), Engine(model, CHANNEL), [], []
    for stop in [*sorted(cuts), len(packet.samples)]:
        checkpoint = decode_checkpoint(encode_checkpoint(engine.checkpoint()))
        engine = Engine(model, CHANNEL)
        engine.restore(checkpoint)
        resent = packet.cut(0, stop).within(Span((engine.resume_time or 0) - SECOND))
        new_rows, new_alerts = run(engine, [resent])
        rows, alerts = rows + new_rows, alerts + new_alerts
    assert (rows, alerts) == in_one_piece(rate_hz)


def test_the_whole_story(model):
    rows, alerts = run(Engine(model, CHANNEL, volcano="V"), [story()])
    told = [(alert.kind, alert.state, alert.evidence["notice"]) for alert in alerts if alert.kind != "inertia"]
    assert told == [
        ("regime_change", "raised", "warning"),
        ("regime_change", "raised", "warning"),
        ("outlier", "raised", "warning"),
        ("outlier", "cleared", "warning"),
    ]
    into, back, raised, cleared = (alert for alert in alerts if alert.kind != "inertia")
    assert (into.evidence["to_regime"], back.evidence["to_regime"], back.severity) == (2, 1, "info")
    assert [minute_of(alert.onset) for alert in (into, back, raised)] == pytest.approx([35, 95, 150], abs=2.5)
    assert 290 < minute_of(cleared.time) < 320
    assert {(alert.volcano, alert.evidence["model"]) for alert in alerts} == {("V", model.hash)}
    assert [rows[minute * 6]["regime"] for minute in (2, 30, 70, 130)] == [None, 1, 2, 1]
    assert rows[70 * 6]["regime_shares"]["2"] > 0.9
    assert rows[200 * 6]["bmu_error"] > 10 * rows[130 * 6]["bmu_error"]


def test_ids_do_not_depend_on_the_volcanos_name(model):
    assert [alert.id for alert in alerts_of(model, [excerpt(50)], volcano="V")] == [
        alert.id for alert in in_one_piece(50)[1]
    ]


def test_a_new_map_warms_up_on_the_last_hour_and_takes_over_without_a_gap(model):
    engine, successor = Engine(model, CHANNEL), Engine(synthetic_model(1), CHANNEL)
    rows, _ = run(engine, [between(story(), 0, 140)])
    successor.restore(engine.checkpoint())
    assert successor.resume_time == engine.resume_time - WARM_UP
    new_rows, _ = run(successor, cut_at(between(story(), 0, 145), [100_000, 419_000]))
    assert minute_of(new_rows[0]["time"]) - minute_of(rows[-1]["time"]) == pytest.approx(1 / 6)
    assert None not in [row["outlier_score"] for row in new_rows]


def test_an_alert_outlives_a_gap_and_a_change_of_model(model):
    engine = Engine(model, CHANNEL, rules=Rules(inertia={"enabled": False}, data_quality={"enabled": False}))
    [raised] = run(engine, [between(story(), 110, 170)])[1]
    successor = Engine(synthetic_model(1), CHANNEL, rules=engine.rules)
    successor.restore(engine.checkpoint())
    assert run(successor, [between(story(), 250, 285)])[1] == []
    assert successor.active_alerts == [raised]
