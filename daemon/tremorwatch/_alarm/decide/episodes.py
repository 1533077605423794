"""A volcano's episodes: one for each kind of activity, and one for what each station has alone."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

from pydantic import TypeAdapter

from tremorwatch._alarm.decide.episode import Episode, Told
from tremorwatch._alarm.decide.known import KnownActivity, known_as
from tremorwatch._alarm.decide.notices import Decision, Notices
from tremorwatch._alarm.measure.row import station_of
from tremorwatch._alarm.name.network import Network
from tremorwatch._alarm.name.signal import Signal
from tremorwatch._alarm.rows import Row
from tremorwatch.monitor.alerts import Alert
from tremorwatch.severity import rank
from tremorwatch.times import MINUTE, format_time, parse_time

SHAKING, SWARM = "shaking", "swarm"
APART_DB = 20  # the nearest station is always well ahead of the others; by this much, it has a signal of its own
_CALM_SHARE = 0.6  # of `lasting_db`, above a station's level from before the episode
_PAUSE = 5 * MINUTE
_STORED = TypeAdapter(dict[str, Episode])


def activity_of(signal: Signal) -> str:
    """The episode that a signal of the volcano belongs to. What is explained stays apart, so it can hide nothing."""
    if signal.is_usual:
        return "usual"
    if signal.where == "region":
        return "regional"
    return signal.name if signal.name in (SWARM, "lull", "weather") else SHAKING


class Episodes:
    def __init__(self, network: Network, notices: Notices) -> None:
        self._network, self._notices = network, notices
        self.known: Sequence[KnownActivity] = ()
        self.by_place: dict[str, Episode] = {}  # by activity, or by station
        self.present: dict[str, dict[str, Any]] = {}  # by episode id: its latest figures, for reminders

    def in_force(self, place: str) -> Alert | None:
        return self.by_place[place].alert if place in self.by_place else None

    def as_told(self, minute: int) -> dict[str, list[Told]]:
        """By place, the activities that were told in the last twelve hours: what can be declared known."""
        told = {
            place: [x.known(minute) for x in episode.courses.values() if x.is_remembered(minute)]
            for place, episode in self.by_place.items()
        }
        return {place: each for place, each in told.items() if each}

    def follow(
        self, place: str, minute: int, decision: Decision, quorum: int, *, is_covered: bool = False
    ) -> Iterator[Alert]:
        """Tell of a signal if it is news. One that is `info`, known, or covered by another notice is only recorded."""
        signal, settings = decision.signal, self._network.settings
        episode = self.by_place.setdefault(place, Episode())
        is_past = not episode.alert and minute <= episode.ended
        if is_past and not episode.missed(minute, signal, decision.severity, settings.step_db):
            return
        course = episode.courses.get(signal.measure)
        spell_minutes = max(course.spell_minutes(minute) if course else 0, minute - signal.onset // MINUTE)
        known = known_as(self.known, place, minute, signal, decision.severity, spell_minutes, settings.step_db)
        if decision.severity == "info" or known or is_covered:
            if course and episode.is_told and course.is_current(minute):
                course.see(minute, signal, settings)
            if episode.alert is None and not (is_covered and place in self._network.stations):
                episode.alert = self._notices.raised(place, episode, decision, minute, None)
                episode.alert.evidence["known"] = known.id if known else None
                yield episode.alert
        else:
            yield from self._tell(place, minute, decision)
        if episode.alert:
            episode.last_seen = max(episode.last_seen, minute)
            self._note_stations(episode, minute, signal, quorum)
            self._note_present(episode, minute, signal, known)

    def _tell(self, place: str, minute: int, decision: Decision) -> Iterator[Alert]:
        episode, signal, settings = self.by_place[place], decision.signal, self._network.settings
        is_lasting = place in (SHAKING, "lull") and signal.measure not in ("onset", "burst")
        leader = self._take_over(place, signal) if is_lasting else None
        news = episode.news(minute, signal, decision.severity, settings.step_db)
        # What starts during a pause of tremor is taken for its next spell.
        severity = max(decision.severity, episode.severity(minute, with_paused=signal.measure == "onset"), key=rank)
        if news or episode.is_told:
            episode.see(minute, signal, decision.severity, settings, told_as=severity if news else None)
        if news or leader:
            episode.is_told, episode.is_taken_over = True, False
            alert = self._notices.raised(place, episode, decision._replace(severity=severity), minute, news)
            alert.evidence.update({"joins": leader.channel} if leader and not news else {})
            if leader or severity == episode.severity(minute, with_paused=True):
                episode.alert = alert  # else a graver one stays in force, while its activity has only paused
            yield alert

    def end_those_that_are_over(self, minute: int, present: Sequence[Row]) -> tuple[list[Alert], list[str]]:
        """Return their ends, and the blind stations without which one more would have ended."""
        ends, holding = [], []
        for place, episode in list(self.by_place.items()):
            is_off = not self._network.settings.enabled and place not in self._network.stations
            if episode.alert and is_off:
                ends.append(
                    self._end(place, minute, [], [], "the alarm has been switched off, so this may not be calm")
                )
            elif episode.alert and minute > episode.last_seen:
                uneasy, blind, is_calm = self._calm(place, minute, present)
                if is_calm and self._is_over(place, minute, present):
                    ends.append(self._end(place, minute, uneasy, blind, self._only_known_source(place, present)))
                elif place == SHAKING and not is_calm and len(uneasy) < episode.quorum:
                    holding += blind
            elif episode.is_forgotten(minute):
                del self.by_place[place]
            self._note_pause(episode, minute)
        return ends, holding

    def checkpoint(self) -> dict[str, Any]:
        return {"episodes": _STORED.dump_python(self.by_place, mode="json"), "present": dict(self.present)}

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        """The episode of a station that has been taken out of the volcano goes with it."""
        stored = _STORED.validate_python(checkpoint["episodes"])
        self.by_place = {at: each for at, each in stored.items() if "." not in at or at in self._network.stations}
        self.present = dict(checkpoint["present"])

    def _take_over(self, place: str, signal: Signal) -> Alert | None:
        """What stations were told of alone turns out to be the volcano's. Return the alert that it continues."""
        episode, leader = self.by_place[place], None
        for station, size_db in signal.stations_db.items():
            own = self.by_place.get(station)
            if (
                not (own and own.alert and own.is_told)
                or own.is_taken_over
                or ("fall" in own.courses) != (place == "lull")
            ):
                continue
            if "level" not in own.courses or (signal.measure == "level" and size_db < signal.size_db + APART_DB):
                own.is_taken_over, episode.last_time = True, max(episode.last_time, own.last_time)
                if episode.alert is None:
                    episode.courses, episode.last_notice = deepcopy(own.courses), own.last_notice
                    episode.alert, episode.is_told, leader = own.alert, True, own.alert
        return leader

    def _note_stations(self, episode: Episode, minute: int, signal: Signal, quorum: int) -> None:
        """The recent background soon rises to meet a crisis, so calm is measured from what it was before."""
        episode.quorum = min(quorum, len(signal.stations_db), episode.quorum if episode.before_db else quorum)
        for row in self._network.present(minute):
            if row.station in signal.stations_db:
                before_db = min(max(row.shaking.background_db, 0), self._network.settings.strong_db / 2)
                episode.before_db.setdefault(row.station, before_db)

    def _note_present(self, episode: Episode, minute: int, signal: Signal, known: KnownActivity | None) -> None:
        """Of the signals of one minute, the first is the gravest."""
        assert episode.alert
        name, time = episode.alert.evidence["episode"], format_time(minute * MINUTE)
        if episode.alert.is_alarm and time > self.present.get(name, {}).get("seen", ""):
            message, evidence = self._notices.present_figures(episode, signal, minute)
            figures = {"time": time, "seen": time, "message": message, "evidence": evidence}
            self.present[name] = figures | {"known": known.id if known else None}

    def _note_pause(self, episode: Episode, minute: int) -> None:
        name = episode.alert.evidence["episode"] if episode.alert else None
        if name in self.present and (pause := minute * MINUTE - parse_time(self.present[name]["seen"])) >= _PAUSE:
            signal = self.present[name]["evidence"]["signal"]
            message, evidence = self._notices.paused_figures(signal, pause, episode.quorum, minute)
            changes = {"time": format_time(minute * MINUTE), "message": message, "evidence": evidence}
            self.present[name] = self.present[name] | changes

    def _is_over(self, place: str, minute: int, present: Sequence[Row]) -> bool:
        """A signal that the person on duty has explained needs no wait."""
        episode = self.by_place[place]
        is_explained = bool(self._only_known_source(place, present))
        return is_explained or episode.is_over(minute, self._network.settings.span_minutes)

    def _only_known_source(self, place: str, present: Sequence[Row]) -> str:
        own = [each for each in present if each.station == place]
        source = next(filter(None, (each.source for each in own)), None)
        return f'it has only the known source "{source}"' if source and not any(x.alarmed for x in own) else ""

    def _calm(self, place: str, minute: int, present: Sequence[Row]) -> tuple[list[str], list[str], bool]:
        """The stations that are not as usual, those that went blind so, and whether the episode may end all the same.

        Only rows show calm, so a blind station stays as it last was.
        """
        network, episode = self._network, self.by_place[place]
        span, least_db = network.settings.span_minutes, _CALM_SHARE * network.settings.lasting_db
        watched = {each.station for each in present if network.within(each.channel, minute - span + 1, 1)}
        if place != SHAKING and place not in network.stations:
            return [], [], len(watched) >= network.quorum(minute)
        is_mild = episode.alert is not None and episode.alert.severity != "critical"  # which a storm may keep up

        def is_loud(row: Row) -> bool:
            last_db = 0 if row.station in watched else row.shaking.last_db + row.shaking.background_db
            level_db = max(row.shaking.level_db, last_db)
            return level_db - episode.before_db.get(row.station, level_db) >= least_db and not row.source

        channels = [each for each in network.channels if place in (SHAKING, station_of(each))]
        rows = (row for channel in channels for row in network.rows.history(channel, minute, span))
        uneasy = {row.station for row in rows if is_loud(row) or (row.alarmed and (is_mild or _is_unexplained(row)))}
        now = [each for each in present if each.channel in channels]
        seeing, raised = {each.station for each in now}, {x.station for x in now if x.shaking.level_db >= least_db}
        # An eruption goes on for as long as its nearest station has it.
        is_calm = bool(now) and len(uneasy) < episode.quorum and not any(map(is_loud, now))
        blind = uneasy - seeing - set(network.able(minute))
        return sorted((uneasy | raised) - blind), sorted(blind), is_calm

    def _end(self, place: str, minute: int, raised: Sequence[str], blind: Sequence[str], why: str) -> Alert:
        episode = self.by_place[place]
        alert = self._notices.cleared(place, episode, minute, raised, blind, why)
        self.by_place[place] = Episode(courses=episode.courses, last_time=episode.last_time, ended=minute)
        in_force = {each.alert.evidence["episode"] for each in self.by_place.values() if each.alert}
        self.present = {name: figures for name, figures in self.present.items() if name in in_force}
        return alert


def _is_unexplained(row: Row) -> bool:
    return not (row.change and (row.change.follows or row.change.is_broad))
