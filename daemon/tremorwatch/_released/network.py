"""`NetworkVote`, as an adapter on `VolcanoMonitor`. `members` has its other released methods."""

from collections.abc import Iterable, Mapping

from tremorwatch._alarm.decide.notices import Tally
from tremorwatch._alarm.measure.row import Run, add_rows, station_of
from tremorwatch._alarm.volcano import VolcanoMonitor, judge_records
from tremorwatch._released.ballots import Ballot, _row_of, add_ballots
from tremorwatch.monitor.alerts import Alert
from tremorwatch.times import ALL_TIME

__all__ = ["NetworkVote", "Tally", "add_ballots", "network_alerts", "station_of"]


class NetworkVote(VolcanoMonitor):
    """A volcano's alerts, from its channels' ballots."""

    def take(self, runs: Mapping[str, list[Run]]) -> None:
        """Whole records of ballots, by channel, as `add_ballots` builds them."""
        converted: dict[str, list[Run]] = {channel: [] for channel in runs}
        for channel, own in runs.items():
            for first, last, *content in own:
                if len(content) < 3:
                    converted[channel].append([first, last, *content])
                else:
                    add_rows(converted[channel], (_row_of(Ballot(at, *content)) for at in range(first, last + 1)))
        super().take(converted)


def network_alerts(votes: Iterable[VolcanoMonitor], end: int = ALL_TIME.end) -> list[Alert]:
    """Count votes whose ballots are all in."""
    return judge_records(votes, end)
