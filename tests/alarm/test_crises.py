"""Crises, with synthetic shaking on synthetic stations."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.crises import (
    CHANNELS,
    ONSET,
    alerts_in,
    new_engine,
    rows_in,
    rows_of,
    shaken,
    told,
    usual_rms,
    verdict,
)
from tests.records import between, cut_at, minutes_of, quiet, with_samples
from tremorwatch._alarm.measure.levels import LevelMeter
from tremorwatch.simulator import signals
from tremorwatch.simulator.crises import CRISES, Crisis, coda, steady
from tremorwatch.spectra.band_levels import unmeasured
from tremorwatch.store.checkpoints import decode_checkpoint, encode_checkpoint
from tremorwatch.times import MINUTE, SECOND, Span

CALM = Crisis("", steady(-200), 40)


def crisis(level_db, minutes=40, **options):
    return Crisis("", level_db, minutes, **options)


def since_onset(packet):
    return minutes_of(packet) + (packet.start - ONSET) / MINUTE


def adding(shape):
    return lambda packet: with_samples(packet, packet.samples + shape(since_onset(packet)))


def band(low_hz, high_hz, level_db):
    """Noise whose level is `level_db` of the minutes since the onset."""

    def shape(minutes):
        noise = signals.broad_tremor(len(minutes), 50, np.random.default_rng(1), (low_hz, high_hz))
        return usual_rms(0) * (minutes > 0) * 10 ** (level_db(np.maximum(minutes, 0)) / 20) * noise

    return adding(shape)


@pytest.mark.parametrize("second", [0, 22, 43])
@pytest.mark.parametrize(
    ("name", "notice_by", "critical_by"),
    [("sustained", 3, 5), ("clipping", 3, 3), ("destroyed", 3, 7), ("bursts", 3, 12), ("weak", 5, 5)],
)
def test_a_crisis_is_told_in_time(name, notice_by, critical_by, second):
    alerts = alerts_in(*[CRISES[name]._replace(minutes=40)] * 3, second=second)
    assert told(alerts, second=second)[0] <= notice_by
    assert told(alerts, "critical", second=second)[0] <= critical_by
    assert (len(told(alerts)) <= 2, told(alerts, state="cleared")) == (True, [])


@pytest.mark.parametrize("second", [0, 22, 43])
@pytest.mark.parametrize("level_db", [steady(40, 2.5), steady(42, 1)])
def test_one_shock_is_a_warning_that_claims_no_cause(level_db, second):
    raised, cleared = alerts_in(*[crisis(level_db, 60)] * 3, second=second)
    assert (raised.severity, raised.evidence["signal"], told([raised], second=second)[0] <= 3) == (
        "warning",
        "shaking",
        True,
    )
    assert (cleared.state, cleared.evidence["episode"]) == ("cleared", raised.id)


@pytest.mark.parametrize("second", [0, 22, 43])
@pytest.mark.parametrize("level_db", [coda(60, 6, 0.7), coda(80, 3, 1)])
def test_an_earthquake_that_decays_slowly_is_never_critical(level_db, second):
    alerts = alerts_in(*[crisis(level_db, 60)] * 3, second=second)
    assert (told(alerts, "critical"), len(told(alerts)) <= 1) == ([], True)
    assert alerts != []


def test_small_earthquakes_tell_nobody():
    assert told(alerts_in(*[crisis(lambda since: coda(35, 30, 0.1)(since % 9), 60)] * 3)) == []


def test_tremor_that_follows_an_explosion_is_critical():
    assert told(alerts_in(*[crisis(lambda since: np.where(since < 2, 50, 20))] * 3), "critical")[0] < 10


def test_each_step_up_is_a_new_alert_of_the_same_episode():
    steps = crisis(lambda since: np.select([since < 90, since < 130], [14, 28], 45), 170)
    first, *later = (each for each in alerts_in(*[steps] * 3) if each.severity == "critical")
    assert told(later) == pytest.approx([93, 133], abs=2)
    assert {(each.evidence["episode"], each.evidence["is_step_up"]) for each in later} == {
        (first.evidence["episode"], True)
    }


def test_stations_that_begin_to_clip_do_not_end_the_alarm():
    grows = crisis(lambda since: np.where(since < 20, 20, 55), 90)
    alerts = alerts_in(grows._replace(rail_db=45), grows._replace(rail_db=45), grows)
    assert (told(alerts, state="cleared"), 20 < told(alerts)[-1] < 25) == ([], True)


def test_hours_of_shaking_or_of_bursts_do_not_become_the_background():
    for level_db in steady(18), CRISES["bursts"].level_db:
        assert told(alerts_in(*[crisis(level_db, 175)] * 3, trained=False), state="cleared") == []


def test_a_link_that_fails_in_calm_is_only_a_fault():
    [alert] = alerts_in(*[CALM._replace(dead_after=5)] * 3)
    assert (alert.kind, alert.evidence["condition"]) == ("data_quality", "too_few_stations")


def test_stations_that_die_in_the_first_seconds_are_critical():
    assert told(alerts_in(*[crisis(steady(50), dead_after=0.6)] * 3, second=5), "critical")[0] < 5


@pytest.mark.parametrize("calm_stations", [3, 17])
def test_three_near_stations_carry_a_large_network(calm_stations):
    near = [crisis(steady(level_db)) for level_db in (30, 20, 13)]
    assert told(alerts_in(*near, calm_stations=calm_stations), "critical")[0] <= 5
    assert told(alerts_in(*near[:2], calm_stations=calm_stations + 1), "critical") == []


@pytest.mark.parametrize("stations", [1, 2])
def test_a_volcano_with_few_stations_gets_the_loud_notices(stations):
    assert told(alerts_in(*[CRISES["explosion"]] * stations))[0] <= 3
    assert told(alerts_in(*[CRISES["sustained"]] * stations), "critical")[0] <= 5
    assert told(alerts_in(*[CRISES["destroyed"]] * stations), "critical")[0] <= 7


def test_one_station_on_its_own_does_not_tell_of_an_earthquake():
    assert told(alerts_in(CRISES["earthquake"])) == []


def test_shaking_at_one_station_of_three_is_that_stations_warning():
    for rail_db in None, 25:
        [alert] = alerts_in(crisis(steady(32), rail_db=rail_db), CALM, CALM)
        assert (alert.kind, alert.channel, alert.severity) == ("station", CHANNELS[0], "warning")
        assert told([alert])[0] <= 5


def test_a_lahar_is_not_hidden_by_a_weak_alarm_on_the_volcano():
    lahar = crisis(lambda since: np.where(since < 40, 0, 35), 60)
    alerts = alerts_in(lahar, *[crisis(steady(0), 60)] * 2)
    assert [each.kind for each in alerts if 40 < told([each])[0] < 46] == ["station"]


def test_channels_with_no_model_are_guarded():
    assert told(alerts_in(*[CRISES["sustained"]] * 3, trained=False), "critical")[0] <= 5


def test_a_crisis_in_the_first_minutes_is_measured_against_the_model():
    runs = {CHANNELS[each]: rows_of(new_engine(each), shaken(CRISES["sustained"], each, 59)) for each in range(3)}
    assert told(verdict(runs, ONSET // MINUTE + 15), "critical")[0] <= 5


def telemetry_spikes(minutes):
    return 1e7 * (minutes > 0) * (np.arange(len(minutes)) % 171 == 0)


def calibration_pulses(minutes):
    seconds = minutes * 60 % 30
    return 1e6 * ((minutes > 0) & (minutes < 3)) * np.exp(-seconds / 1.5) * np.cos(2 * np.pi * seconds)


def railing(sign):
    return lambda packet: with_samples(
        packet, np.where(since_onset(packet) > 0, 2**23 * sign(len(packet.samples)), packet.samples)
    )


@pytest.mark.parametrize(
    "spoil",
    [
        adding(telemetry_spikes),
        adding(calibration_pulses),
        railing(np.ones),
        railing(lambda count: np.random.default_rng(0).choice([-1, 1], count)),
    ],
)
@pytest.mark.parametrize("calm_stations", [0, 2])
def test_a_faulty_station_says_nothing_of_the_ground(spoil, calm_stations):
    assert told(alerts_in(CALM, spoil=spoil, calm_stations=calm_stations)) == []


def test_wind_is_not_shaking_but_strong_high_frequencies_are():
    assert told(alerts_in(*[CALM] * 3, spoil=band(8, 20, steady(20)))) == []
    assert told(alerts_in(*[CALM] * 3, spoil=band(6, 12, steady(35))), "critical")[0] <= 5


def test_a_distant_earthquake_is_not_critical_but_tremor_during_it_is():
    def distant(packet):
        return band(0.9, 1.4, steady(12, 25))(band(0.1, 0.3, steady(45))(packet))

    assert told(alerts_in(*[CALM] * 3, spoil=distant), "critical") == []
    assert told(alerts_in(*[crisis(steady(15))] * 3, spoil=distant), "critical")[0] <= 5


def test_a_storm_is_a_warning_until_it_is_as_strong_as_an_eruption():
    def growing(db_an_hour):
        return lambda packet: with_samples(
            packet, packet.samples * 10 ** (np.maximum(since_onset(packet), 0) * db_an_hour / 1200)
        )

    alerts = alerts_in(*[CALM._replace(minutes=175)] * 3, spoil=growing(4))
    assert [each.severity for each in alerts if each.kind == "network"] == ["warning"]
    assert told(alerts_in(*[CALM._replace(minutes=175)] * 3, spoil=growing(10)), "critical")


def test_an_arrestor_vetoes_only_what_is_about_as_loud_there():
    def critical(there_db):
        near = [CRISES["sustained"]] * 2
        return told(alerts_in(*near, crisis(steady(there_db), 15), settings={"arrestor": CHANNELS[2]}), "critical")

    assert (critical(30), len(critical(12))) == ([], 1)


def gravity(alerts):
    return [min(told(alerts, severity), default=math.inf) for severity in (None, "critical")]


@settings(max_examples=20, phases=[Phase.generate])
@given(
    level_db=st.floats(5, 50),
    louder_db=st.floats(1, 30),
    clipped_by_db=st.floats(-3, 25),
    second=st.integers(0, 59),
    shaking=st.sampled_from([(3, 0), (2, 1), (1, 2), (1, 0)]),
)
def test_louder_or_clipped_is_never_told_later_or_milder(level_db, louder_db, clipped_by_db, second, shaking):
    def minutes(level_db, rail_db=None):
        stations = [crisis(steady(level_db), 20, rail_db=rail_db)] * shaking[0]
        return gravity(alerts_in(*stations, calm_stations=shaking[1], second=second))

    weaker, louder = minutes(level_db), minutes(level_db + louder_db)
    clipped = minutes(level_db + louder_db, max(level_db + louder_db - clipped_by_db, 34))  # above the microseism
    assert all(a >= b >= c for a, b, c in zip(weaker, louder, clipped, strict=True)), (weaker, louder, clipped)


@settings(max_examples=8)
@given(cuts=st.lists(st.integers(1, 250_000), min_size=1, max_size=12))
def test_rows_do_not_depend_on_packets_or_restarts(cuts):
    [record] = shaken(crisis(lambda since: np.where(since % 9 < 6, 30, 0), 24, rail_db=30), 0)
    pieces = [between(record, 0, 63.4), between(record, 64.9, 70.1), between(record, 70.7, 90)]
    engine, runs = new_engine(0), []
    for piece in pieces:
        for part in cut_at(piece, [cut for cut in cuts if cut < len(piece.samples)]):
            checkpoint, engine = decode_checkpoint(encode_checkpoint(engine.checkpoint())), new_engine(0)
            engine.restore(checkpoint)
            runs = rows_of(engine, [piece.within(Span((engine.resume_time or 0) - SECOND, part.end))], runs)
    assert runs == rows_of(new_engine(0), pieces)


def test_a_first_model_takes_over_the_background_of_the_untrained_channel():
    untrained, engine = new_engine(0, trained=False), new_engine(0)
    runs = rows_of(untrained, [between(quiet(), 0, 59)])
    engine.restore(untrained.checkpoint())
    runs = rows_of(engine, shaken(CRISES["explosion"], 0), runs)
    expected = rows_in(CRISES["explosion"], 0)
    assert (
        [run[3].shaking.peak_db for run in runs if run[3:] and run[3].shaking and run[0] > ONSET // MINUTE]
        == [run[3].shaking.peak_db for run in expected if run[3:] and run[3].shaking and run[0] > ONSET // MINUTE]
        != []
    )


def test_a_model_of_a_new_gain_starts_the_backgrounds_afresh():
    old, new = LevelMeter(10 * SECOND, usual_rsam=1000), LevelMeter(10 * SECOND, usual_rsam=30)

    def last_minute(meter, first_slot, rsam):
        levels = unmeasured(600)
        levels.decibels[:] = 20 * np.log10(rsam)
        return meter.push(first_slot + np.arange(600), levels)[-1]

    last_minute(old, 6000, 1000)
    new.restore(old.checkpoint())
    assert abs(last_minute(new, 6600, 30).bands_db).max() < 0.1


def test_a_channel_can_be_left_out_of_the_loud_path():
    engine = new_engine(0, trained=False)
    engine.rules = engine.rules.overridden({"loud": {"enabled": False}})
    assert len(rows_of(engine, shaken(CRISES["sustained"], 0))) == 1
