"""Names for what only the map sees: weak tremor, and the end of the usual tremor."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from tremorwatch._alarm.measure.row import Change
from tremorwatch._alarm.name.marks import HIGH_FREQUENCY_DB, is_habit
from tremorwatch._alarm.name.network import Network, count_stations, strongest_first
from tremorwatch._alarm.name.signal import Name, Signal
from tremorwatch._alarm.name.view import View
from tremorwatch._alarm.rows import Row
from tremorwatch.monitor.settings import NoticeSettings
from tremorwatch.severity import rank
from tremorwatch.times import MINUTE

_BAND_SLACK = 1.2
_SHORT_SHARE = 0.8  # of a threshold: all stations at this are enough, even if there are only two
_WHOLE_BAND_DB = 5  # a rise of all of 1-5 Hz is as strong as a line that is this much higher


def changes(view: View) -> Iterator[Signal]:
    """A rise, and a fall, that several stations have. A line that has grown large in its band is not weak."""
    network = view.network
    for is_fall in False, True:
        if rows := _agreeing(network, view.minute, view.rows, is_fall=is_fall):
            is_quorum = len(rows) >= min(network.needed, len(network.stations))
            signal = replace(_of_changes(rows, network.needed), where="volcano" if is_quorum else "few stations")
            grown = [x for x in rows if _change(x).growth_db >= view.settings.step_db]
            large = sum(signal.stations_db[each.station] >= view.settings.strong_db for each in grown)
            is_growing = large >= max(network.needed, 2) and signal.size == "weak" and signal.name == "tremor"
            yield replace(signal, size="moderate", trend="rising") if is_growing else signal


def change_at_one_station(components: Sequence[Row], notices: Mapping[str, NoticeSettings]) -> Signal | None:
    """An alarm that is strong, long or growing, or that the observatory has asked to hear of."""
    rows = [each for each in components if each.change and _stands_alone(each, each.change, notices[each.channel])]
    if not rows:
        return None
    row = max(rows, key=lambda each: (rank(_change(each).severity or "info"), _change(each).size_db))
    signal = replace(_of_changes([row], 1), where="few stations")
    return replace(signal, asked=_change(row).severity) if notices[row.channel].every_alarm else signal


def line(minute: int, rows: Sequence[Row], needed: int, least_db: float = 0) -> Signal | None:
    """Weak tremor in wind, codas or a swarm: a line that stations have at the same frequency."""
    lines = [(each, each.line) for each in rows if each.line and each.line.size_db >= least_db]
    as_changes = [row._replace(change=Change(1, own.size_db, own.band_hz, (minute - 8) * MINUTE)) for row, own in lines]
    best = max((strongest_first(group, _size_db) for group in _by_band(as_changes)), key=len, default=[])
    if len(best) < min(needed, 2):
        return None
    return replace(_of_changes(best, needed), where="volcano" if len(best) >= needed > 1 else "few stations")


def _stands_alone(row: Row, change: Change, notice: NoticeSettings) -> bool:
    if change.severity is None:
        return False
    if notice.every_alarm or change.is_threshold or change.severity == "critical":
        return True
    if not change.is_present or change.follows == "distant" or change.is_broad or _is_habit(row) or _is_wind(row):
        return False
    is_strong = row.shaking.lasting_db + _WHOLE_BAND_DB >= notice.at_once_db and row.shaking.floor_db > 0
    has_grown = change.growth_db >= notice.growth_db or change.size_db >= notice.at_once_db
    has_lasted = change.minutes >= notice.after_minutes
    return is_strong or (change.follows is None and (has_lasted or has_grown))


def _agreeing(network: Network, minute: int, present: Sequence[Row], *, is_fall: bool) -> list[Row]:
    """Alarms on most stations; or in one band, an alarm and a neighbour, or shares of a threshold that add up."""

    def counts(row: Row) -> bool:
        change = _change(row)
        is_explained = change.follows or _is_habit(row) or _is_wind(row)
        return bool(change.share and change.is_present) and (change.size_db < 0) == is_fall and not is_explained

    recent = (network.within(each.channel, minute, network.settings.span_minutes) for each in present)
    newest = (next((each for each in rows if each.alarmed and counts(each)), None) for rows in recent)
    alarmed = [each for each in newest if each]
    if count_stations(alarmed) >= network.majority:
        return strongest_first(alarmed, _size_db)
    # A known source is no excuse for what other stations have too.
    others = [each for each in present if each.change and not each.alarmed and counts(each)]
    peaked = [each for each in (*alarmed, *others) if not _change(each).is_broad]
    enough = min(network.majority, max(_SHORT_SHARE * len(network.stations), 1.5))
    best: list[Row] = []
    for group in _by_band(peaked):
        shares = [_change(each).share for each in strongest_first(group, lambda each: _change(each).share)]
        now = [each for each in group if each in present]
        has_pair = count_stations(now) > 1 and any(_change(each).share == 1 for each in now)
        if has_pair or shares.count(1) >= network.needed or (sum(shares) >= enough and len(shares) >= network.needed):
            best = max(best, strongest_first(group, _size_db), key=len)
    return best


def _of_changes(rows: Sequence[Row], needed: int) -> Signal:
    changes, first = [_change(each) for each in rows], _change(rows[0])
    thresholds = sum(each.is_threshold for each in changes)
    asked = [each.severity for each in changes if each.severity and (each.is_threshold or each.severity == "critical")]
    size_db = _size_db(rows[min(needed, len(rows)) - 1])
    facts = {"alarm": first.alert, "regime": first.regime, "bmu_error": first.bmu_error}
    return Signal(
        name=_name(changes, rows[0]),
        size="strong" if thresholds >= max(needed, 2) else "weak",  # the observatory's own RSAM alarm
        trend="steady",
        measure="fall" if first.size_db < 0 else "spectrum",
        size_db=size_db,
        onset=statistics.median_low(_change(each).onset or each.minute * MINUTE for each in rows),
        stations_db={x.station: _change(x).band_db or _change(x).size_db or x.shaking.bands_db[0] for x in rows},
        band_hz=first.band_hz,
        channel=rows[0].channel,
        is_fading=not any(each.is_present for each in changes),
        present_db=size_db,
        asked=max(asked, key=rank, default=None),
        remark=first.remark,
        facts=facts,
    )


def _name(changes: Sequence[Change], strongest: Row) -> Name:
    first = changes[0]
    if first.size_db < 0:
        return "lull"
    if first.is_only_louder and strongest.shaking.high_db >= HIGH_FREQUENCY_DB:
        return "flow"
    is_vague = first.is_threshold or not first.size_db or 2 * sum(each.is_broad for each in changes) >= len(changes)
    return "shaking" if is_vague else "tremor"


def _by_band(rows: Sequence[Row]) -> list[list[Row]]:
    """For each row, those whose band reaches its lowest frequency."""
    bands = [(each, each.change.band_hz) for each in rows if each.change]
    return [
        [each for each, (low_hz, high_hz) in bands if low_hz <= edge_hz <= high_hz * _BAND_SLACK]
        for edge_hz in sorted({low_hz for _, (low_hz, _) in bands})
    ]


def _is_wind(row: Row) -> bool:
    """Gusts explain that a station is louder; and once it no longer is, its alarm has outlasted them."""
    change = _change(row)
    return change.is_only_louder and (bool(row.shaking.gusts_db) or row.shaking.bands_db[0] < 0.7 * change.size_db)


def _is_habit(row: Row) -> bool:
    return _change(row).is_only_louder and not _change(row).is_broad and is_habit(row, _change(row).size_db)


def _change(row: Row) -> Change:
    return row.change or Change(row.alarmed)


def _size_db(row: Row) -> float:
    return abs(_change(row).size_db) or row.shaking.level_db
