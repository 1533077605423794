"""From a record of alerts, the spells in which each alarm was in force."""

from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple, Self

from tremorwatch._alarm.measure.row import station_of
from tremorwatch.monitor.alerts import Alert, Kind
from tremorwatch.times import ALL_TIME, Span, parse_time


class Turn(NamedTuple):
    """What matters here of an alert about the ground: light enough to keep a month of them."""

    time: int
    id: str
    onset: int
    kind: Kind
    channel: str | None
    subject: str  # a later alert of the same kind and subject replaces this one
    is_raised: bool
    is_alarming: bool
    is_told: bool

    @classmethod
    def of(cls, alert: Alert, *, with_known_sources: bool = False) -> Self:
        subject = f"{alert.channel} {alert.evidence.get('label', '')}"
        if alert.kind in ("network", "station"):  # which component is named may change
            subject = station_of(alert.channel) if alert.kind == "station" and alert.channel else ""
            subject = subject or alert.evidence.get("activity", "shaking")
        # A lull is no unrest, and lasts until a model has learnt it.
        is_alarm = alert.severity != "info" and not (with_known_sources and alert.evidence.get("activity") == "lull")
        is_alarming = is_alarm or (with_known_sources and "source" in alert.evidence)
        times = parse_time(alert.time), alert.id, parse_time(alert.onset)
        marks = alert.state == "raised", is_alarming, alert.is_told_of_the_ground
        return cls(*times, alert.kind, alert.channel, subject, *marks)


class Spell(NamedTuple):
    kind: Kind
    channel: str | None
    onset: int
    known: Span  # from its raising to its end
    is_told: bool

    def concerns(self, channel: str) -> bool:
        """`channel` is of the same volcano."""
        if self.kind == "station":
            return station_of(self.channel or "") == station_of(channel)
        return self.kind == "network" or self.channel == channel


def spells_of(turns: Iterable[Turn], in_force: Container[str] | None = None) -> Iterator[Spell]:
    """Of one volcano. A spell with no end goes on for ever, unless `in_force` is given and lacks its last alert."""
    running: dict[tuple[Kind, str], tuple[Spell, Turn]] = {}
    for turn in sorted(turns):
        before, _ = running.pop((turn.kind, turn.subject), (None, None))
        spell = before or Spell(turn.kind, turn.channel, turn.onset, Span(turn.time), is_told=False)
        if turn.is_raised and turn.is_alarming:
            spell = spell._replace(onset=min(spell.onset, turn.onset), is_told=spell.is_told or turn.is_told)
            running[turn.kind, turn.subject] = spell, turn
        elif before or turn.is_alarming:  # an end whose start is no longer kept still gives the onset
            yield spell._replace(known=Span(spell.known.start, turn.time))
    for spell, last in running.values():
        end = ALL_TIME.end if in_force is None or last.id in in_force else last.time
        yield spell._replace(known=Span(spell.known.start, end))
