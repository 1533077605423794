"""Whether a rise lasts, and when it began. The amplitude rule asks the same of RSAM."""

import numpy as np

from tremorwatch._alarm.measure.outlier import tuning
from tremorwatch._alarm.measure.outlier.inputs import Minute
from tremorwatch.arrays import Floats
from tremorwatch.times import MINUTE


def is_sustained(levels_db: Floats, rise_db: float, span: int) -> bool:
    """Whether a floor of `rise_db` in one band's last `span` minutes is more than a short event or a fading coda."""
    levels_db = levels_db[-span:][~np.isnan(levels_db[-span:])]
    if np.count_nonzero(levels_db > rise_db / 2) < max(tuning.SPANS_MINUTES[0], tuning.LASTING_SHARE * len(levels_db)):
        return False
    # Codas fall steadily from their first minutes on; a median of slopes is not swayed by small events on top.
    since_onset = levels_db[np.argmax(levels_db > rise_db / 2) :]
    since_onset = since_onset[since_onset[:2].argmax() :]  # the first minute may hold only the start
    first, second = np.triu_indices(len(since_onset), 1)
    slopes = (since_onset[second] - since_onset[first]) / (second - first)
    erratic = len(since_onset) >= tuning.ERRATIC_MINUTES and np.mean(slopes < 0) < tuning.ERRATIC_FALLING_SHARE
    return bool(erratic or -np.median(slopes) * span < tuning.FADING_DB_PER_SPAN)


def rise_began(minute: Minute, levels_db: Floats, rise_db: float) -> int:
    """The start of the step that best explains one band's recent levels, which are now `rise_db` above zero."""
    evidence = np.nan_to_num(np.clip(levels_db[::-1] / rise_db, 0, 1) - 0.5).cumsum()
    return minute.time - (int(evidence.argmax()) + 1) * MINUTE
