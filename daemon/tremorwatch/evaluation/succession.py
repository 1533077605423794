"""Train a successor to a model, and judge the two on data that neither has seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tremorwatch.errors import WaveformError
from tremorwatch.evaluation.record import opens_episode
from tremorwatch.model.fitting import fit_model, grid_for, sized_for
from tremorwatch.model.lineage import inherit_regimes, rehearsal
from tremorwatch.model.model import Model
from tremorwatch.model.recipe import Recipe
from tremorwatch.model.training_set import TrainingSet, gather
from tremorwatch.monitor.engine import Engine
from tremorwatch.monitor.replay import replay_channel
from tremorwatch.monitor.settings import Rules
from tremorwatch.spectra.measures import RSAM_BAND_HZ
from tremorwatch.times import DAY, MINUTE, Span, format_time, parse_time
from tremorwatch.waveforms.archive import Archive

HELD_OUT_SHARE, LONGEST_HELD_OUT, SHORTEST_HELD_OUT = 0.2, DAY, 30 * MINUTE
ERROR_TOLERANCE = 1.03  # two seeds differ by about this much
THRESHOLD_TOLERANCE = 1.5
_MARGIN = 10 * MINUTE  # before an alarm's onset


class Score(NamedTuple):
    bmu_error: float  # the median
    alarms: int
    scatter_db: float  # in the tremor band; the outlier thresholds are proportional to it


class Succession(NamedTuple):
    model: Model
    held_out: Span
    old: Score
    new: Score

    @property
    def objection(self) -> str | None:
        """Why the new model is worse, if it is."""
        old, new = self.old, self.new
        if new.alarms > old.alarms:
            return f"it raises {new.alarms} alarm(s) where the old one raises {old.alarms}"
        if new.bmu_error > ERROR_TOLERANCE * old.bmu_error:
            return f"its BMU error is {new.bmu_error / old.bmu_error - 1:.0%} higher"
        if new.scatter_db > THRESHOLD_TOLERANCE * old.scatter_db and new.alarms == old.alarms:
            return f"its thresholds are {new.scatter_db / old.scatter_db:.1f} times as high"
        return None


def first_model(archive: Archive, channel: str, span: Span, excluded: Sequence[Span], seed: int) -> Model:
    recipe = Recipe()
    training = gather(archive.packets(channel, span), recipe.spectrum, excluded)
    return fit_model(training, sized_for(recipe, training), seed=seed)


def succeed(
    old: Model,
    rules: Rules,
    archive: Archive,
    channel: str,
    span: Span,
    excluded: Sequence[Span] = (),
    *,
    include_alerted: bool = False,
    seed: int = 0,
) -> Succession | None:
    """None if too little has been recorded since the old model's training to judge by."""
    engine = Engine(old, channel, rules=rules)
    alerted, covered = _alerted_spans(engine, archive, span)
    newest = min(round(HELD_OUT_SHARE * (covered.end - covered.start)), LONGEST_HELD_OUT)
    held_out = Span(max(covered.end - newest, parse_time(old.provenance.end)), covered.end)
    if held_out.end - held_out.start < SHORTEST_HELD_OUT:
        return None
    excluded = [*excluded, *(() if include_alerted else alerted)]
    try:
        packets = archive.packets(channel, Span(span.start, held_out.start))
        new = _fit_successor(gather(packets, old.recipe.spectrum, excluded, narrow_band=False), old, seed)
    except WaveformError as error:
        if include_alerted or not alerted:
            raise
        raise WaveformError(
            f"{error} Alerted periods were left out; if they are the new normal, give --include-alerted."
        ) from None
    old_score, new_score = (_score(Engine(model, channel, rules=rules), archive, held_out) for model in (old, new))
    return Succession(new, held_out, old_score, new_score)


def _alerted_spans(engine: Engine, archive: Archive, span: Span) -> tuple[list[Span], Span]:
    """As the daemon saw them, found by replaying; and the span that has data."""
    onsets: dict[str, int] = {}
    ends: dict[str, int] = {}
    first = None
    for update in replay_channel(engine, archive, span):
        if first is None and update.readings:
            first = int(update.readings.track.times[0])
        for alert in update.alerts:
            if episode := alert.evidence["episode"]:
                onsets.setdefault(episode, parse_time(alert.onset) - _MARGIN)
                ends[episode] = parse_time(alert.time)
    if first is None or engine.last_time is None:
        raise WaveformError(f"{engine.channel} has no sound data in the time asked for. Check it with `replay`.")
    ends |= {alert.evidence["episode"]: engine.last_time for alert in engine.active_alerts if alert.is_alarm}
    return [Span(onset, ends[episode]) for episode, onset in onsets.items()], Span(first, engine.last_time)


def _fit_successor(training: TrainingSet, old: Model, seed: int) -> Model:
    """A map that was shrunk for want of data starts afresh at the size that the data now allows."""
    recipe, default = old.recipe, Recipe().grid
    was_shrunk = recipe.grid == grid_for(default, old.provenance.spectra)
    grown = grid_for(default, len(training.spectra.slots))
    if was_shrunk and grown.size > recipe.grid.size:
        recipe = recipe.model_copy(update={"grid": grown})
    start_from = old.som if recipe.grid == old.som.grid else None
    extra = rehearsal(old, training.spectra.slots, training.spectra.vectors)
    return inherit_regimes(fit_model(training, recipe, seed=seed, start_from=start_from, rehearsed=extra), old)


def _score(engine: Engine, archive: Archive, span: Span) -> Score:
    errors, alarms = [], 0
    for update in replay_channel(engine, archive, span):
        alarms += sum(map(opens_episode, update.alerts))
        errors += [update.readings.track.bmu_error] if update.readings else []
    if not errors:
        raise WaveformError(f"{engine.channel} has no sound data since {format_time(span.start)} to compare models on.")
    calibration = engine.model.calibration
    tremor_bands = calibration.band_edges_hz[:, 0] <= max(RSAM_BAND_HZ[1], calibration.band_edges_hz[:, 0].min())
    return Score(
        float(np.median(np.concatenate(errors))), alarms, float(np.median(calibration.scatter_db[-1, tremor_bands]))
    )
