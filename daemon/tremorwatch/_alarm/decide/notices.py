"""Episodes' starts, steps and ends, as alerts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tremorwatch._alarm.decide import wording
from tremorwatch._alarm.decide.episode import Episode, News
from tremorwatch._alarm.decide.table import TableRow
from tremorwatch._alarm.measure.row import SHOWN_BANDS_HZ, station_of
from tremorwatch._alarm.name.network import Network, count_stations
from tremorwatch._alarm.name.signal import Signal
from tremorwatch.monitor.alerts import Alert, Finding, Kind, id_of
from tremorwatch.severity import Severity, rank
from tremorwatch.times import MINUTE, SECOND, parse_time

_WINDOW_DELAY = 11 * SECOND  # a minute's last window ends 10 s after it, and the channels' own alerts come first
_SAME_START = 5 * MINUTE


class Tally(NamedTuple):
    alarmed: list[str]  # stations
    able: list[str]
    arrestor: str | None  # "quiet", "alarmed" or "dead"


class Decision(NamedTuple):
    signal: Signal
    row: TableRow
    severity: Severity


class Notices:
    def __init__(self, volcano: str | None, network: Network, advice: str = "") -> None:
        self._volcano, self._network, self._advice = volcano, network, advice
        # A volcano of one station goes by the station, so that `replay --model` gives the same alerts.
        self._is_one_station = len(network.stations) == 1
        self._place = volcano if volcano and not self._is_one_station else ", ".join(network.stations)

    def tally(self, minute: int) -> Tally:
        network = self._network
        present = network.present(minute)
        alarmed = {
            row.station
            for row in present
            if row.shaking.lasting_db >= network.settings.lasting_db
            or any(each.alarmed for each in network.within(row.channel, minute, network.settings.span_minutes))
        }
        heard = {station_of(channel) for channel in network.channels if network.rows.latest(channel, minute)}
        return Tally(
            sorted(alarmed), [each for each in network.able(minute) if each in heard], network.arrestor(minute)
        )

    def present_figures(self, episode: Episode, signal: Signal, minute: int) -> tuple[str, dict[str, Any]]:
        """The message and the numbers of a signal, as they stand in this minute."""
        network, course = self._network, episode.courses.get(signal.measure)
        is_followed = course and course.is_going_on(minute) and signal.trend not in ("short", "starting")
        start = course.spell_start * MINUTE if course and is_followed else signal.onset
        if episode.alert and abs(start - parse_time(episode.alert.onset)) <= _SAME_START:
            start = parse_time(episode.alert.onset)
        present, able = network.present(minute), network.able(minute)
        clipped = sorted({each.station for each in present if each.shaking.is_clipped} & signal.stations_db.keys())
        band = SHOWN_BANDS_HZ.index(signal.band_hz) if signal.band_hz in SHOWN_BANDS_HZ else None
        others = [each for each in present if each.station not in signal.stations_db]
        others.sort(key=lambda each: each.shaking.bands_db[band or 0])
        has_size = signal.measure != "rate" and any(signal.stations_db.values())
        evidence = {
            "signal": signal.name,
            "size": signal.size,
            "trend": "fading" if signal.is_fading else signal.trend,
            "change_db": signal.largest_db if has_size else None,
            "band_hz": list(signal.band_hz) if has_size else None,
            "stations_db": signal.stations_db if has_size else {},
            "others_db": {x.station: 0 if band is None else x.shaking.bands_db[band] for x in others if has_size},
            "stations_alarmed": sorted(signal.stations_db),
            "stations_clipped": clipped,
            "stations_lost": [],
            "stations_blind": [each for each in network.stations if each not in able],
        }
        message = wording.describe(
            signal, self._place, len(network.stations), count_stations(present), minute * MINUTE - start, clipped
        )
        return message, evidence | signal.facts

    def paused_figures(self, name: str, pause: int, quorum: int, minute: int) -> tuple[str, dict[str, Any]]:
        """The same, while a signal is not seen."""
        levels_db = {each.station: each.shaking.bands_db[0] for each in self._network.present(minute)}
        blind = [each for each in self._network.stations if each not in levels_db]
        evidence = {"signal": name, "band_hz": [1, 5], "change_db": None, "stations_db": levels_db, "others_db": {}}
        message = wording.describe_pause(self._place, name, pause, is_watched=len(levels_db) >= quorum)
        return message, evidence | {"stations_blind": blind, "stations_clipped": []}

    def raised(self, place: str, episode: Episode, decision: Decision, minute: int, news: News | None) -> Alert:
        """With no `news` it is only recorded. A step is a new alert with the same episode and onset."""
        earlier = episode.alert
        signal, row, severity = decision
        message, evidence = self.present_figures(episode, signal, minute)
        why = row.why
        if rank(severity) > rank(self._network.settings.severities.get(row.name, row.severity)):
            why = (
                "the observatory has set this alarm itself"
                if signal.asked
                else "it is part of an activity that is already this serious"
            )
        evidence = self._turnout(minute) | evidence
        evidence |= {
            "activity": place,
            "row": row.name,
            "why": f"{why[0].upper()}{why[1:]}. {wording.NEWS[news or 'new']}".strip(),
            "advice": self._advice or None,
            "reason": _reason(decision),
            "is_step_up": bool(earlier and earlier.evidence.get("notice")),
            "notice": severity if news and severity != "info" else None,
        }
        kind: Kind = "station" if place in self._network.stations else "network"
        channel = signal.channel or self._network.channels[0] if kind == "station" or self._is_one_station else None
        onset = parse_time(earlier.onset) if earlier else signal.onset
        alert = self._dated(Finding(kind, "raised", severity, onset, minute, message, evidence), channel, episode)
        alert.evidence["episode"] = earlier.evidence["episode"] if earlier else alert.id
        return alert

    def cleared(
        self, place: str, episode: Episode, minute: int, raised: Sequence[str], blind: Sequence[str], why: str = ""
    ) -> Alert:
        """`raised` and `blind` are the stations of which it cannot be said that they are calm."""
        alert = episode.alert
        assert alert
        name = alert.evidence.get("signal", "shaking")
        where = self._place if alert.kind == "network" or self._is_one_station else f"{self._place}, {place}"
        evidence = self._turnout(minute) | {
            "activity": place,
            "signal": name,
            "episode": alert.evidence["episode"],
            "notice": alert.severity if episode.is_told and not episode.is_taken_over else None,
            "stations_alarmed": list(raised),
            "stations_blind": list(blind),
        }
        was_short = alert.evidence.get("reason") == "shock" and not {"level", "spectrum"} & episode.courses.keys()
        message = f"{where}: {why}." if why else wording.describe_end(where, name, was_short, raised, blind)
        finding = Finding(alert.kind, "cleared", alert.severity, parse_time(alert.onset), minute, message, evidence)
        return self._dated(finding, alert.channel, episode)

    def _dated(self, finding: Finding, channel: str | None, episode: Episode) -> Alert:
        """A late station can bring news of a minute that was judged. It follows what was said, with its own id."""
        episode.last_time = max(finding.time * MINUTE + _WINDOW_DELAY, episode.last_time + SECOND)
        alert = finding._replace(time=episode.last_time).at(channel, self._volcano)
        return alert.model_copy(update={"id": id_of(f"{alert.id}|{finding.evidence['activity']}")})

    def _turnout(self, minute: int) -> dict[str, Any]:
        tally = self.tally(minute)
        return {
            "stations_able_to_vote": tally.able,
            "stations": len(self._network.stations),
            "stations_needed": self._network.needed,
            "span_minutes": self._network.settings.span_minutes,
            "arrestor": tally.arrestor,
        }


def _reason(decision: Decision) -> str:
    """`evidence.reason`, for programs that were written before signals had names."""
    signal = decision.signal
    if signal.size == "off scale":
        return "lost" if "stations_lost" in signal.facts else "clipped"
    if signal.trend == "repeated" or signal.measure == "rate":
        return "repeating" if decision.severity == "critical" else "bursts"
    if signal.name == "weather" or signal.measure == "level":
        return "weather" if signal.name == "weather" else "lasting"
    is_pair = signal.where == "few stations" and len(signal.stations_db) > 1
    return "shock" if signal.measure in ("onset", "burst") else "agreement" if is_pair else "change"
