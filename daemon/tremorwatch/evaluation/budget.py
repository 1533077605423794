"""How often people would be told, in notices a month; and the settings that would keep each channel within a budget."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from scipy.special import gammaincinv

from tremorwatch._alarm.measure.row import Run
from tremorwatch._alarm.volcano import VolcanoMonitor, judge_records
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.settings import NoticeSettings

MONTH_MINUTES = 30 * 24 * 60
_CONFIDENCE = 0.95
# From eager to patient. Waiting costs less than deafness, so the wait grows first.
_LADDER = ((6, 15), (12, 15), (24, 15), (45, 15), (90, 18), (180, 21), (360, 24), (720, 30))


def notices_of(
    vote: VolcanoMonitor, runs: Mapping[str, list[Run]], notices: Mapping[str, NoticeSettings] | None = None
) -> list[Alert]:
    """Starts and steps up. `vote` is one that has counted nothing yet, and stays so."""
    trial = copy.deepcopy(vote)
    trial.notices |= notices or {}
    trial.take({channel: list(each) for channel, each in runs.items()})
    return [alert for alert in judge_records([trial]) if alert.is_told_of_the_ground]


def watched_minutes(records: Sequence[list[Run]]) -> int:
    """In which any of them voted."""
    total = reached = 0
    for first, last, *_ in sorted((run for runs in records for run in runs), key=lambda run: run[0]):
        total, reached = total + max(0, last - max(first - 1, reached)), max(reached, last)
    return total


def monthly_rate(count: int, minutes: int) -> dict[str, Any]:
    """With Garwood's exact interval. It takes notices to be independent, so it is too narrow if they come in storms."""
    months, tail = max(minutes, 1) / MONTH_MINUTES, (1 - _CONFIDENCE) / 2
    low, high = gammaincinv(count, tail) if count else 0.0, gammaincinv(count + 1, 1 - tail)
    return {
        "count": count,
        "days": round(minutes / 1440, 2),
        "per_month": round(count / months, 1),
        "interval_95": [round(float(low) / months, 1), round(float(high) / months, 1)],
    }


def propose(vote: VolcanoMonitor, runs: Mapping[str, list[Run]], wanted: float) -> dict[str, dict[str, Any]]:
    """For each channel, a setting under which its own record stays within `wanted` notices a month.

    A short record with few notices proves little, so a setting more eager than the default needs the whole interval
    to be within the budget.
    """
    proposals: dict[str, dict[str, Any]] = {}
    for minutes, at_once_db in _LADDER:
        changes = {"after_minutes": minutes, "at_once_db": at_once_db, "every_alarm": False}
        told = notices_of(
            vote, runs, {each: vote.notices.get(each, NoticeSettings()).overridden(changes) for each in runs}
        )
        for channel in (each for each in runs if not proposals.get(each, {}).get("is_met")):
            rate = monthly_rate(sum(each.channel == channel for each in told), watched_minutes([runs[channel]]))
            is_shown = rate["interval_95"][1] <= wanted
            is_met = is_shown or (rate["per_month"] <= wanted and minutes >= NoticeSettings().after_minutes)
            setting = {"after_minutes": minutes, "at_once_db": at_once_db, "strong_db": at_once_db}  # its former name
            proposals[channel] = {"wanted": wanted, "notice": setting, **rate, "is_met": is_met, "is_shown": is_shown}
        if all(each["is_met"] for each in proposals.values()):
            break
    return proposals
