"""STA/LTA, with one rule for the start and end of every event.

The ratio is taken in each of a few bands and averaged, so that a loud band cannot mask an event in a quiet one. The
long-term average is held during an event, so that the end is measured against the noise before it.
"""

from typing import Any, NamedTuple

import numpy as np

from tremorwatch.arrays import Floats
from tremorwatch.events.settings import DetectorSettings
from tremorwatch.kernels import kernel
from tremorwatch.times import SECOND

FRAMES_A_SECOND = 10
FRAME = SECOND // FRAMES_A_SECOND
LOOK_BACK_FRAMES = 20  # the most by which a start precedes its trigger; also the wait for a first long-term average
_ONSET_RATIO = 2.5  # an event starts where the energy last began to outrun this many times the noise
_NEW_EVENT_RATIO = 50  # an arrival this much above all of an event so far is no S wave, but a new and larger event
_SETTLING_FRAMES = 10
_FORERUNNER_FRAMES = 30  # what comes less than this before a larger event is not counted as another
_NONE = -1


class Progress(NamedTuple):
    """Times are frames since the Unix epoch."""

    followed: int = 0  # frames in the long-term average
    excess: float = 0.0
    rising_since: int = 0
    start: int = _NONE  # of the event under way
    last_loud: int = 0
    peak_ratio: float = 0.0
    settled_peak_ratio: float = 0.0  # the same, about a second behind


class Limits(NamedTuple):
    """The settings, counted in frames."""

    sta: float
    lta: float
    on_ratio: float
    off_ratio: float
    least_peak_ratio: float
    quiet: float
    longest: float


class Burst(NamedTuple):
    start: int
    end: int
    known: int  # when its end could first be told
    peak_ratio: float


class Trigger:
    def __init__(self, settings: DetectorSettings) -> None:
        sta, lta, quiet, longest = (
            float(FRAMES_A_SECOND * seconds)
            for seconds in (
                settings.sta_seconds,
                settings.lta_seconds,
                settings.quiet_seconds,
                settings.longest_seconds,
            )
        )
        ratios = float(settings.on_ratio), float(settings.off_ratio), float(settings.least_peak_ratio)
        self._limits = Limits(sta, lta, *ratios, quiet, longest)
        self._progress = Progress()
        self._averages: Floats = np.zeros((2, 0))  # short-term and long-term, for each band
        self.next_frame: int | None = None

    @property
    def event_start(self) -> int | None:
        return None if self._progress.start == _NONE else self._progress.start * FRAME

    def push(self, first_frame: int, energies: Floats) -> list[Burst]:
        """Take consecutive frames, a row each, with a column for each band. Return the bursts that have ended."""
        follows = first_frame == self.next_frame and energies.shape[1] == self._averages.shape[1]
        bursts = [] if follows else self.interrupt()
        self._averages = self._averages.copy() if follows else np.zeros((2, energies.shape[1]))
        ended, self._progress = _follow(energies, first_frame, self._averages, self._progress, self._limits)
        self.next_frame = first_frame + len(energies)
        return bursts + [Burst(start * FRAME, end * FRAME, known * FRAME, peak) for start, end, known, peak in ended]

    def interrupt(self) -> list[Burst]:
        """At a gap, or the end of the data: an event under way ends, and the noise must be learnt anew."""
        was, known = self._progress, (self.next_frame or 0) * FRAME
        self._progress, self.next_frame = Progress(), None
        if was.start == _NONE:
            return []
        return [Burst(was.start * FRAME, (was.last_loud + 1) * FRAME, known, was.peak_ratio)]

    def checkpoint(self) -> dict[str, Any]:
        return {"progress": self._progress._asdict(), "averages": self._averages, "next_frame": self.next_frame}

    def restore(self, checkpoint: dict[str, Any]) -> None:
        self._progress, self._averages = Progress(**checkpoint["progress"]), checkpoint["averages"]
        self.next_frame = checkpoint["next_frame"]


@kernel
def _follow(
    energies: Floats, first_frame: int, averages: Floats, progress: Progress, limits: Limits
) -> tuple[list[tuple[int, int, int, float]], Progress]:
    followed, excess, rising_since, start, last_loud, peak, settled_peak = progress
    sta, lta, ended = averages[0], averages[1], []
    for row, energy in enumerate(energies):
        frame = first_frame + row
        _approach(sta, energy, min(followed + 1, limits.sta))
        ratio, instant = (_mean_ratio(sta, lta), _mean_ratio(energy, lta)) if followed >= LOOK_BACK_FRAMES else (1, 1)
        if start == _NONE:
            excess = max(0.0, excess + instant - _ONSET_RATIO)
            rising_since = rising_since if excess > 0 else frame + 1
            if ratio < limits.on_ratio:
                followed += 1
                _approach(lta, energy, min(followed, limits.lta))
                continue
            start, peak, settled_peak = min(frame, max(rising_since, frame - LOOK_BACK_FRAMES)), 0.0, ratio
        elif frame - start >= _SETTLING_FRAMES and instant > _NEW_EVENT_RATIO * settled_peak:
            if frame - start >= _FORERUNNER_FRAMES:
                ended.append((start, min(last_loud + 1, frame), frame + 1, peak))
            start = frame
        peak, last_loud = max(peak, ratio), frame if ratio >= limits.off_ratio else last_loud
        settled_peak += (peak - settled_peak) / (1 if frame - start < _SETTLING_FRAMES else _SETTLING_FRAMES)
        too_long = frame + 1 - start >= limits.longest
        if too_long or frame - last_loud >= (limits.quiet if peak >= limits.least_peak_ratio else 1):
            ended.append((start, last_loud + 1, frame + 1, peak))
            start, excess, rising_since = _NONE, 0.0, frame + 1
            followed = 0 if too_long else followed  # what lasts so long is the new background
    return ended, Progress(followed, excess, rising_since, start, last_loud, peak, settled_peak)


@kernel
def _approach(average: Floats, energy: Floats, memory: float) -> None:
    for band in range(len(average)):
        average[band] += (energy[band] - average[band]) / memory


@kernel
def _mean_ratio(energy: Floats, noise: Floats) -> float:
    total = 0.0
    for band in range(len(noise)):
        total += energy[band] / max(noise[band], 1e-300)
    return total / len(noise)
