"""Fixed thresholds, in counts, m/s and reduced displacement."""

import csv

import numpy as np
import pytest
from obspy import UTCDateTime
from obspy.core import inventory

from tests.crises import CHANNELS, ONSET, rows_of, shaken, told, usual_rms, verdict
from tests.processes import json_lines, refusal, tremorwatch
from tests.records import CHANNEL, write_miniseed
from tremorwatch.monitor.level_engine import LevelEngine
from tremorwatch.monitor.settings import Rules
from tremorwatch.simulator.crises import CRISES, Crisis, steady
from tremorwatch.times import MINUTE
from tremorwatch.waveforms.reduction import Vent

WEAK = Crisis("", steady(6, 30), 75)
GAIN = 1e9


def stationxml(path, end=None):
    """5 km north of 0 N, 0 E."""
    response = inventory.Response(instrument_sensitivity=inventory.InstrumentSensitivity(GAIN, 1, "M/S", "COUNTS"))
    place = 5 / 111.195, 0, 0
    channel = inventory.Channel(
        "BHZ", "", *place, 0, response=response, start_date=UTCDateTime(2020, 1, 1), end_date=end
    )
    inventory.Inventory([inventory.Network("XX", [inventory.Station("SYN1", *place, channels=[channel])])]).write(
        path, "STATIONXML"
    )
    return path


@pytest.fixture
def configure(processes, model_file):
    def configure(lines):
        config = processes.config(1, {CHANNEL: model_file})
        config.write_text(config.read_text().replace("[[volcano.channel]]", f"{lines}\n[[volcano.channel]]"))
        return config

    return configure


def test_reduced_displacement_by_hand():
    """1 um/s at 5 km: 1e-4 / (4 pi) * sqrt(5e5 * 1.5e5 / 2) * exp(pi / 30)."""
    vent = Vent(latitude=0, longitude=0)
    assert vent.distance_km(5 / 111.195, 0) == pytest.approx(5, rel=1e-4)
    assert 1e-6 * vent.reduction(5) == pytest.approx(1.711, rel=1e-3)


@pytest.mark.trial
def test_thresholds_vote_and_one_alone_is_told_at_once():
    def alerts(crisis, stations, **threshold):
        rules = [
            Rules(threshold={"counts": 1.4 * usual_rms(each), **threshold}, loud={"enabled": False})
            for each in range(3)
        ]
        crises = [crisis if each < stations else crisis._replace(level_db=steady(-200)) for each in range(3)]
        runs = {
            CHANNELS[each]: rows_of(LevelEngine(CHANNELS[each], rules=rules[each]), shaken(crises[each], each))
            for each in range(3)
        }
        return verdict(runs, ONSET // MINUTE + crisis.minutes)

    assert told(alerts(WEAK, 3), "critical")[0] < 5
    assert [(each.kind, each.state) for each in alerts(WEAK, 1)] == [("station", "raised"), ("station", "cleared")]
    assert told(alerts(CRISES["clipping"], 1))[0] < 5
    assert (alerts(CRISES["small_earthquake"], 1), len(told(alerts(CRISES["small_earthquake"], 1, measure="rms")))) == (
        [],
        1,
    )


@pytest.mark.parametrize(
    ("key", "factor"), [("counts", 1), ("metres_per_second", 1 / GAIN), ("reduced_displacement_cm2", 1.711e6 / GAIN)]
)
def test_each_unit_gives_the_same_alarm(configure, tmp_path, key, factor):
    waveforms, limit = write_miniseed(tmp_path / "w", shaken(WEAK, 0)), 1.4 * usual_rms(0) * factor
    config = configure(
        f'stationxml = "{stationxml(tmp_path / "s.xml")}"\nvent = {{ latitude = 0, longitude = 0 }}\nrules.threshold.{key} = {limit}'
    )
    alerts = json_lines(
        tremorwatch("replay", waveforms, "--config", config, "--json", "--csv", tmp_path / "r.csv").stdout
    )
    raised, _ = (each for each in alerts if each["kind"] == "threshold")
    assert (raised["time"], 1 < raised["evidence"][key] / limit < 1.5) == ("2024-03-01T07:03:10Z", True)
    with (tmp_path / "r.csv").open() as table:
        rows = np.array([[row["reduced_displacement_cm2"], row["rsam"]] for row in csv.DictReader(table)], dtype=float)
    assert rows[:, 0] == pytest.approx(rows[:, 1] * 1.711e6 / GAIN, rel=0.01)


def test_a_threshold_that_cannot_be_computed_is_an_error(configure, tmp_path):
    def failure(lines):
        return tremorwatch("check", "--config", configure(lines), status=1).stdout

    xml, old = stationxml(tmp_path / "s.xml"), stationxml(tmp_path / "old.xml", UTCDateTime(2021, 1, 1))
    assert "Give it a `stationxml`" in failure("rules.threshold.metres_per_second = 1e-6")
    assert "needs the vent's position" in failure(f'stationxml = "{xml}"\nrules.threshold.reduced_displacement_cm2 = 5')
    assert "covers today, so its threshold is blind" in failure(
        f'stationxml = "{old}"\nrules.threshold.metres_per_second = 1e-6'
    )
    assert "km from the vent" in failure(f'stationxml = "{xml}"\nvent = {{ latitude = 61.3, longitude = 152.3 }}')
    assert "needs its response" in refusal("run", "--config", configure("rules.threshold.metres_per_second = 1e-6"))
