"""When a change raises the alert, which bands it then holds, and whether they are calm again."""

from typing import NamedTuple

import numpy as np

from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.bands import Bands
from tremorwatch._alarm.measure.outlier.change import FALL, Change
from tremorwatch._alarm.measure.outlier.floors import RSAM
from tremorwatch._alarm.measure.outlier.persistence import is_sustained
from tremorwatch.arrays import Booleans, Floats
from tremorwatch.kernels import kernel


class Cause(NamedTuple):
    """The band to tell of. For a fall, both levels are negative."""

    band: int
    change_db: float
    threshold_db: float


class Episode:
    def __init__(self, bands: Bands) -> None:
        self._bands = bands
        self.held: Booleans = np.zeros(len(bands), dtype=bool)  # their background stops following the drift
        self.peak_score = 0.0
        self.has_subsided = False

    def look(self, change: Change, recent_db: Floats) -> tuple[float, Cause | None]:
        """While not raised: the highest score, and the cause to raise, if there is one."""
        if (score := _highest_score(change.sizes, change.thresholds)) < 1:
            return score, None
        scores = change.sizes / change.thresholds
        if scores[:FALL].max() < 1:
            band = int(scores[FALL].argmax())
            return score, Cause(band, -change.sizes[FALL, band], -change.thresholds[FALL, band])
        span = int(scores[:FALL].max(axis=1).argmax())
        if not _lasts(change, recent_db, span):
            return score, None
        self.held = scores[:FALL].max(axis=0) >= tuning.CLEAR_SCORE
        # A wide band may be the surest witness of a line, but the line is what people want to hear of.
        band = int(np.where(scores[span] >= 1, change.sizes[span], -np.inf).argmax())
        return score, Cause(band, change.sizes[span, band], change.thresholds[span, band])

    def watch(self, change: Change, *, is_whole: bool) -> tuple[float, float, bool]:
        """While raised: the highest score, that of a fall, and whether the minute is calm.

        It holds the bands that the episode spreads to. Only a minute whose longest floor `is_whole` can be calm.
        """
        *_, scores, fall_scores = change.sizes / change.calm_thresholds
        fall_score = float(fall_scores.max())
        self.held = self.held | (scores >= 1)
        held_score = float(scores[self.held].max(initial=0))
        if is_whole:
            self._note_subsidence(held_score, change)
        is_calm = is_whole and max(held_score, fall_score) < tuning.CLEAR_SCORE
        return max(0.0, float(scores.max()), fall_score), fall_score, is_calm

    def _note_subsidence(self, held_score: float, change: Change) -> None:
        """What is left of an episode may pass for drift only once most of it has gone, and no line stands out."""
        self.peak_score = max(self.peak_score, held_score)
        sizes_db = change.sizes[FALL - 1]
        humps = (sizes_db - self._bands.surroundings(sizes_db)) / change.calm_thresholds[FALL - 1]
        has_line = humps[self.held].max(initial=0) >= tuning.CLEAR_SCORE
        self.has_subsided = held_score < tuning.SUBSIDED_SHARE * self.peak_score and not has_line


def _lasts(change: Change, recent_db: Floats, span: int) -> bool:
    """Judged over all the bands that rose: among a hundred, some one band of a coda always looks steady."""
    risen = change.sizes[span] >= change.calm_thresholds[span]
    levels_db = (recent_db[:, :RSAM] - change.background)[:, risen].mean(axis=1)
    return is_sustained(levels_db, change.sizes[span, risen].mean(), tuning.SPANS_MINUTES[span])


@kernel
def _highest_score(sizes_db: Floats, thresholds_db: Floats) -> float:
    highest = 0.0
    for span in range(len(sizes_db)):
        for band in range(sizes_db.shape[1]):
            highest = max(highest, sizes_db[span, band] / thresholds_db[span, band])
    return highest


@kernel
def clearest_rise(sizes_db: Floats, thresholds_db: Floats) -> tuple[float, float, int]:
    """The highest score; and of the bands that reach their thresholds, or else that score, the one that rose most."""
    scores, score = sizes_db / thresholds_db, -np.inf
    for each in scores[:-1].ravel():  # the last row is the fall
        score = max(score, each)
    largest_db, largest = -np.inf, 0
    for span in range(len(scores) - 1):
        for band in range(scores.shape[1]):
            if scores[span, band] >= min(score, 1) and sizes_db[span, band] > largest_db:
                largest_db, largest = sizes_db[span, band], band
    return score, largest_db, largest
