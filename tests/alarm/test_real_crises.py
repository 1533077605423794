"""A volcano with real amplitude histories and real earthquakes. docs/evaluation.md gives the figures."""

import pytest

from tests.crises import rows_of, verdict
from tests.histories import rebuilt
from tests.monitor.test_real_records import SPURR, UV05, UV06, trained
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.level_engine import LevelEngine
from tremorwatch.times import HOUR, MINUTE, Span, parse_time

ANMO = "albuquerque", "IU.ANMO.00.BHZ", None, "2025-05-02"


def notices(runs):
    return [each for each in verdict(runs, max(each[-1][1] for each in runs.values())) if each.is_told_of_the_ground]


@pytest.mark.parametrize(
    ("name", "quiet_until", "onset", "severity"),
    [
        ("fournaise-2019", "2019-10-25T00:00", "2019-10-25T00:37", "critical"),
        ("fournaise-2020", "2020-12-06T22:30", "2020-12-06T22:47", "critical"),
        ("fournaise-2023", "2023-07-02T03:30", "2023-07-02T03:40", "critical"),
        ("whakaari-2019", "2019-12-09T01:00", "2019-12-09T01:12", "warning"),
    ],
)
@pytest.mark.trial
def test_a_real_crisis_is_told_within_minutes_with_no_model(data, name, quiet_until, onset, severity):
    span = Span(parse_time(quiet_until) - 12 * HOUR, parse_time(onset) + HOUR)
    told = notices(
        {
            each.channel: rows_of(LevelEngine(each.channel), [each])
            for each in rebuilt(data / f"levels/{name}.csv", span)
        }
    )
    told = [each for each in told if each.kind == "network" and each.severity == severity]
    first = next(each for each in told if each.time > quiet_until)
    assert -5 < (parse_time(first.time) - parse_time(onset)) / MINUTE <= (6 if severity == "critical" else 3)
    assert told[0] == first or severity != "critical"


@pytest.mark.trial
def test_the_albuquerque_earthquakes_on_three_stations_alike_are_not_critical(data):
    model, packets, _ = trained(data, *ANMO)
    runs = rows_of(Engine(model, ANMO[1]), [each for each in packets if each.start < parse_time("2025-05-06")])
    alerts = verdict({f"XX.{name}..BHZ": runs for name in "ABC"}, parse_time("2025-05-06") // MINUTE)
    assert {each.severity for each in alerts} == {"info", "warning"}
    [largest] = (
        each for each in alerts if "2025-05-04T01:48" < each.time < "2025-05-04T01:53" and each.state == "raised"
    )
    assert (largest.evidence["signal"], largest.evidence["notice"]) == ("earthquake", None)


@pytest.mark.parametrize("trained_until", ["2025-05-02", "2025-05-04"])
@pytest.mark.trial
def test_a_quiet_week_at_albuquerque_has_alarms_but_no_notice(data, trained_until):
    model, packets, _ = trained(data, *ANMO[:3], trained_until)
    runs = rows_of(Engine(model, ANMO[1]), packets)
    assert (any(run[2] for run in runs), notices({ANMO[1]: runs})) == (True, [])


@pytest.mark.parametrize(("station", "count"), [(SPURR, 1), (UV05, 0), (UV06, 0)])
@pytest.mark.trial
def test_a_quiet_record_gives_no_notice_but_of_its_episode(data, station, count):
    model, packets, _ = trained(data, *station)
    assert [each.kind for each in notices({station[1]: rows_of(Engine(model, station[1]), packets)})] == [
        "station"
    ] * count
