"""Whether a known source, and nothing more, explains how a channel differs from its map."""

from collections.abc import Sequence

import numpy as np

from tremorwatch._alarm.measure.outlier.change import FALL, Change
from tremorwatch._alarm.measure.outlier.floors import RSAM
from tremorwatch.arrays import Floats
from tremorwatch.model.model import Model
from tremorwatch.model.sources import KnownSource
from tremorwatch.monitor.rules.rule import Minute

_LOUDER_DB = 6  # than it was taught
_WANDER = 0.04  # of its frequency, that a line may move
_NOISE_SHARE = 0.3  # of the background's power: less than this, in a lesson, is chance
_LEAST_RESEMBLANCE = 0.25  # low, because a machine may run with only one of its lines
_QUICK_MINUTES = 3  # the loud path decides in four, so a loud source has to be known sooner


class Recogniser:
    def __init__(self, model: Model, sources: Sequence[KnownSource]) -> None:
        self._model, self.sources = model, sources
        self._powers = [self._band_powers(source) for source in sources]

    def recognise(self, minute: Minute, change: Change) -> KnownSource | None:
        """The source that is most like the change, if the change is no more than the sources that it resembles."""
        quick_db = np.fmin.reduce(minute.recent[-_QUICK_MINUTES:, :RSAM]) - change.background
        rises_db = np.vstack(
            [change.sizes[:FALL], self._model.bands.without_weather(quick_db[None].astype(np.float64))]
        )
        thresholds_db = change.thresholds[[*range(FALL), 0]]
        risen_db = np.where(rises_db >= thresholds_db / 2, rises_db, 0).max(axis=0)
        if not risen_db.any():
            return None
        expected_db = self._model.node_floors_db.row(minute.bmu)[:RSAM] + change.background
        powers = np.array(self._powers) / 10 ** (expected_db / 10)
        shapes_db = 10 * np.log10(1 + powers)
        resemblances = shapes_db @ risen_db / (np.linalg.norm(shapes_db, axis=1) * np.linalg.norm(risen_db) + 1e-30)
        present = resemblances >= _LEAST_RESEMBLANCE
        allowed = 10 ** (_LOUDER_DB / 10) * powers[present].max(axis=0, initial=0)
        if not present.any() or (rises_db >= 10 * np.log10(10 ** (thresholds_db / 10) + allowed)).any():
            return None
        return self.sources[int(resemblances.argmax())]

    def _band_powers(self, source: KnownSource) -> Floats:
        """The source's own power in each of the model's bands, over the usual spectrum's."""
        taught_hz, model = np.array(source.frequencies_hz), self._model
        spectrum, background = (10 ** (np.array(each) / 10) for each in (source.spectrum_db, source.background_db))
        own = np.maximum(spectrum - (1 + _NOISE_SHARE) * background, 0)
        frequencies_hz = model.recipe.spectrum.frequencies_hz
        moved = [
            np.interp(frequencies_hz * shift, taught_hz, own, 0, 0) for shift in 1 + _WANDER * np.linspace(-1, 1, 5)
        ]
        whitened_db = 10 * np.log10(np.max(moved, axis=0) + 1e-30) - model.calibration.usual_db
        return 10 ** (model.bands.levels(whitened_db[None].astype(np.float32))[0].astype(np.float64) / 10)
