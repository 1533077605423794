"""A channel's last hours in a few numbers, for the overview: runs of [start, end, regime, alarmed], in Unix seconds."""

from tremorwatch.monitor.tracking import Readings
from tremorwatch.times import SECOND

STRIP_SECONDS = 6 * 3600
_LONGEST_BRIDGED_GAP_SECONDS = 90
_MOST_RUNS = 60


def extended(strip: list[list[int]], readings: Readings) -> list[list[int]]:
    """Regime 0 stands for none yet."""
    runs = strip.copy()
    columns = readings.track.times.tolist(), readings.regime.tolist(), readings.alarmed.tolist()
    for end, regime, alarmed in zip(*columns, strict=True):
        time, state = end // SECOND, [int(regime) if regime == regime else 0, int(alarmed)]
        follows = bool(runs) and time - runs[-1][1] <= _LONGEST_BRIDGED_GAP_SECONDS
        if follows and runs[-1][2:] == state:
            runs[-1] = [runs[-1][0], time, *state]
        else:
            runs.append([runs[-1][1] if follows else time, time, *state])
    while len(runs) > _MOST_RUNS or runs[0][1] <= runs[-1][1] - STRIP_SECONDS:
        del runs[0]
    return runs
