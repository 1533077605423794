"""A successor for a channel whose sensor or gain has changed, so that its old model can judge nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from tremorwatch._alarm.measure.outlier.floors import RSAM
from tremorwatch.model.drift import Drift, drift_between, gain_between, has_turned_white
from tremorwatch.model.model import Model
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.engine import Engine
from tremorwatch.retraining.succession import fit_successor, naming_the_alerted
from tremorwatch.retraining.unrest import survey
from tremorwatch.times import Span
from tremorwatch.waveforms.archive import Archive


class Refit(NamedTuple):
    model: Model
    gain_db: float
    drift: Drift  # that the gain does not explain
    in_force: list[Alert]


def refit(
    old: Model,
    engine_for: Callable[[Model], Engine],
    archive: Archive,
    span: Span,
    excluded: Sequence[Span],
    *,
    include_alerted: bool,
    seed: int,
) -> Refit:
    """If only the gain has changed, the old model at the new gain says which periods to leave out."""
    channel = engine_for(old).channel
    new = fit_successor(old, archive, channel, span, excluded, seed)
    gain_db = gain_between(old, new)
    drift = drift_between(old, new, gain_db)
    if drift.is_too_far or has_turned_white(old, new):
        return Refit(new, gain_db, drift._replace(is_too_far=True), [])
    found = survey(engine_for(_amplified(old, gain_db)), archive, span)
    alerted = [] if include_alerted else found.alerted
    if alerted or found.too_quiet:
        with naming_the_alerted(alerted):
            new = fit_successor(old, archive, channel, span, [*excluded, *found.too_quiet, *alerted], seed)
    return Refit(new, gain_db, drift, found.in_force)


def _amplified(model: Model, gain_db: float) -> Model:
    old = model.calibration
    floors_db = old.node_floors_db.copy()
    floors_db[:, RSAM] += gain_db  # the bands are measured from the usual spectrum
    limits = old.limits.overridden({"rsam_median": old.limits.rsam_median * 10 ** (gain_db / 20)})
    return replace(
        model, calibration=replace(old, limits=limits, usual_db=old.usual_db + gain_db, node_floors_db=floors_db)
    )
