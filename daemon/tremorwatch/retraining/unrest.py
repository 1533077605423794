"""What a model must not learn: the times of alarms, and those when the sensor was all but dead."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from tremorwatch.errors import WaveformError
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.replay import replay_channel
from tremorwatch.monitor.spells import Spell, Turn, spells_of
from tremorwatch.times import MINUTE, Span, format_time, merged, parse_time
from tremorwatch.waveforms.archive import Archive
from tremorwatch.waveforms.screening import Fault

_MARGIN = 10 * MINUTE  # before an alarm's onset
_LONGER_THAN_A_QUAKE = 15 * MINUTE  # which is loud enough to pass for usable data at any gain
_TOO_QUIET = Fault.TOO_QUIET.label
_OWE_NOTHING_TO_THE_MODEL = ("data_quality", "swarm", "threshold")


class Survey(NamedTuple):
    covered: Span  # by data
    alerted: list[Span]
    too_quiet: list[Span]
    in_force: list[Alert]  # at the end of the data


def survey(engine: Engine, archive: Archive, span: Span) -> Survey:
    """By replaying. Unrest that began before `span` may pass for background: only the daemon's record has that."""
    turns: list[Turn] = []
    holes: list[Span] = []  # with no usable window
    first = last = None
    window = engine.model.recipe.spectrum.window
    for update in replay_channel(engine, archive, span):
        turns += [Turn.of(each, with_known_sources=True) for each in update.alerts if each.kind != "data_quality"]
        if update.readings:
            times = update.readings.track.times.tolist()
            between = (Span(end, next_end - window) for end, next_end in pairwise([last or span.start, *times]))
            holes += [each for each in between if each.end - each.start > MINUTE]
            first, last = first or times[0], times[-1]
    if engine.condition == _TOO_QUIET:
        edges = [span.start, *(time for hole in holes for time in hole), last] if last else []
        ends = (end for start, end in zip(edges[::2], edges[1::2], strict=True) if end - start > _LONGER_THAN_A_QUAKE)
        raise WaveformError(_way_out(engine, max(ends, default=None)))
    if first is None or engine.last_time is None:
        raise WaveformError(f"{engine.channel} has no usable data in the time asked for. Check it with `replay`.")
    covered = Span(first, engine.last_time)
    too_quiet = holes if engine.faults[_TOO_QUIET] else []  # training screens for every other fault by itself
    return Survey(covered, spans_to_avoid(spells_of(turns), covered), too_quiet, could_be_ended(engine.active_alerts))


def spans_to_avoid(spells: Iterable[Spell], within: Span) -> list[Span]:
    return merged((Span(each.onset - _MARGIN, each.known.end) for each in spells), within)


def could_be_ended(in_force: Iterable[Alert]) -> list[Alert]:
    """By a new model. Even one that has not learnt the unrest warms up on it, and may take it for drift."""
    return [
        each
        for each in in_force
        if each.is_alarm and each.kind not in _OWE_NOTHING_TO_THE_MODEL and each.evidence.get("activity") != "lull"
    ]


def _way_out(engine: Engine, last_usable: int | None) -> str:
    [alert] = (each for each in engine.active_alerts if each.kind == "data_quality")
    since = format_time(max(parse_time(alert.onset), (last_usable or 0) + MINUTE // 2))
    return (
        f"{engine.channel} has been too quiet for its model since {since}{'' if last_usable else ' or before'}. If the "
        "sensor is dead, mend it. If it or its gain was changed, give "
        f"`--channel {engine.channel} --new-sensor {since}`."
    )
