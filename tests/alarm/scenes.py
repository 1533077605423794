"""Synthetic life on the three synthetic stations. Times are minutes from the onset, and levels dB above the usual."""

from dataclasses import replace
from functools import cache

import numpy as np

from tests.crises import CHANNELS, ONSET, ONSET_MINUTE, new_engine, rows_of, usual_rms
from tests.records import ORIGIN, synthetic_model
from tremorwatch._alarm.measure.activity import activity_of
from tremorwatch._alarm.volcano import VolcanoMonitor, judge_records
from tremorwatch.model.training_set import gather
from tremorwatch.monitor.settings import NetworkSettings
from tremorwatch.simulator import signals
from tremorwatch.simulator.volcano import STATIONS, _background_spectrum
from tremorwatch.times import MINUTE, parse_time
from tremorwatch.waveforms.packet import Packet

RATE_HZ = 50
NEAR_DB, FAR_DB = (0, -5, -9), (0, 1, -1)  # each station's share of a source under the volcano, and of one far away


class Ground:
    """The stations' own noise, with no earthquakes, for signals to be added to."""

    def __init__(self, last, seed=0):
        self.last, self.rng = last, np.random.default_rng(seed)
        self.samples = np.array([np.resize(_noise(each), (last + ONSET_MINUTE) * 60 * RATE_HZ) for each in range(3)])

    def add(self, minute, envelope, band_hz=(1, 5), shares_db=NEAR_DB):
        """`envelope` has a level for each sample."""
        for station, share_db in enumerate(shares_db):
            first = round(((minute + ONSET_MINUTE) * 60 + station) * RATE_HZ)
            part = self.samples[station, first : first + len(envelope)]
            shaking = signals.broad_tremor(len(envelope), RATE_HZ, self.rng, band_hz)
            part += (usual_rms(station) * 10 ** ((envelope + share_db) / 20) * shaking)[: len(part)]
        return self

    def tremor(self, first, minutes, level_db, **options):
        return self.add(first, np.full(round(minutes * 60 * RATE_HZ), float(level_db)), **options)

    def events(self, minutes, level_db=22, band_hz=(2, 12), db_a_second=1.5):
        for minute in minutes:
            self.add(minute, level_db + self.rng.normal(0, 2) - db_a_second * seconds(40), band_hz)
        return self

    def poisson(self, first, last, per_hour):
        """`per_hour` may be a function of the minute."""
        times = np.arange(first, last, 0.02)
        return times[self.rng.random(len(times)) < (per_hour(times) if callable(per_hour) else per_hour) / 3000]

    def explosions(self, first, last, per_hour=15):
        return self.events(self.poisson(first, last, per_hour), 34, (1, 4), 0.7)

    def regional(self, minute, level_db):
        since = seconds(400)
        return self.add(minute, level_db - since / 4 - np.where(since < 14, 14, -3), (1, 10), FAR_DB)

    def aftershocks(self, first):
        self.regional(first, 68)
        for minute in self.poisson(first + 3, self.last, lambda times: 500 / (times - first + 10)):
            self.regional(minute, min(18 + self.rng.exponential(10), 52))
        return self

    def wind(self, first, minutes, level_db):
        since = seconds(minutes * 60)
        for station in range(3):
            gusts_db = np.interp(since, since[:: 12 * RATE_HZ], self.rng.normal(0, 4, minutes * 5))
            envelope, alone = (
                level_db + gusts_db - np.maximum(30 - since / 6, 0),
                np.where(np.arange(3) == station, 0, -200),
            )
            self.add(first, envelope, (1, 5), alone).add(first, envelope + 12, (6, 20), alone)
        return self

    def packets(self):
        return [
            Packet(channel, ORIGIN, RATE_HZ, samples) for channel, samples in zip(CHANNELS, self.samples, strict=True)
        ]

    def runs(self, *, trained=True):
        return {each.channel: rows_of(new_engine(at, trained), [each]) for at, each in enumerate(self.packets())}

    def activities(self):
        """What training on this record would keep."""
        spectrum = synthetic_model().recipe.spectrum
        earlier = (replace(each, start=ORIGIN - 1000 * MINUTE) for each in self.packets())
        return {
            each.channel: activity_of(gather([each], spectrum).levels, spectrum.step, usual_rms(station))
            for station, each in enumerate(earlier)
        }

    def alerts(self, usual=None, *, trained=True, channels=CHANNELS, **settings):
        activities, runs = usual or _quiet_activities(), self.runs(trained=trained)
        activities = {each: activities[each] for each in channels}
        monitor = VolcanoMonitor("V", channels, NetworkSettings(**settings), activities=activities)
        monitor.take({each: runs[each] for each in channels})
        return judge_records([monitor])

    def notices(self, usual=None, **options):
        return notices_in(self.alerts(usual, **options))


def seconds(count):
    return np.arange(count * RATE_HZ) / RATE_HZ


def notices_in(alerts):
    """The minute, severity and signal of each start and step up."""
    told = (each for each in alerts if each.is_told_of_the_ground)
    return [((parse_time(x.time) - ONSET) // MINUTE, x.evidence["notice"], x.evidence["signal"]) for x in told]


@cache
def _noise(station):
    def spectrum(hz):
        return _background_spectrum(hz, STATIONS[station].site_hz)

    count = 3 * 3600 * RATE_HZ
    noise = signals.coloured_noise(spectrum, count, RATE_HZ, np.random.default_rng(station))
    wind = signals.broad_tremor(count, RATE_HZ, np.random.default_rng(9), (8, 20))
    return 200 * (4 * noise + 0.15 * wind)


@cache
def _quiet_activities():
    return Ground(120).activities()
