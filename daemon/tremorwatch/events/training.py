"""Training an event classifier, and testing it on events that it has never seen."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tremorwatch import __version__
from tremorwatch.arrays import Integers
from tremorwatch.events.agreement import NO_ANSWER, Agreement
from tremorwatch.events.blend import Blend
from tremorwatch.events.examples import Examples
from tremorwatch.events.model import Classifier, EventDescription, EventModel
from tremorwatch.events.one_versus_all import OneVersusAll
from tremorwatch.events.recipe import EventRecipe
from tremorwatch.events.splits import folds_of, held_out
from tremorwatch.events.verdicts import Validated, Verdicts
from tremorwatch.parallel import Workers

FOLDS = {"default": 10, "llaima": 3}  # the paper trains, validates and tests on a third each


class Trial(NamedTuple):
    """Verdicts on some of the examples, beside their labels."""

    examples: Examples
    rows: Integers
    verdicts: Verdicts
    recipe: EventRecipe
    classifier: Classifier  # the last that was fitted

    @property
    def truth(self) -> Integers:
        return self.examples.labels[self.rows]

    @property
    def agreement(self) -> Agreement:
        return self._agreement(self.verdicts.answers)

    def scores(self) -> dict[str, Any]:
        """Kappa counts the likeliest class of every event, however unsure."""
        agreement, classes = self.agreement, self.examples.classes
        answers, confidences, votes = self.verdicts
        sure = confidences >= self.recipe.least_confidence
        confident = Agreement.between(self.truth[sure], answers[sure], len(classes)) if sure.any() else None
        return {
            "events": len(self.rows),
            "kappa": agreement.kappa,
            "kappa_standard_error": agreement.standard_error,
            "kappa_interval": agreement.interval,
            "kappa_min": self._agreement(np.where(votes.sum(axis=1) == 1, answers, NO_ANSWER)).kappa,
            "kappa_max": self._agreement(np.where(votes[np.arange(len(votes)), self.truth], self.truth, answers)).kappa,
            "accuracy": agreement.accuracy,
            "least_confidence": self.recipe.least_confidence,
            "uncertain_share": 1 - float(sure.mean()),
            "confident_kappa": confident and confident.kappa,
            "confident_accuracy": confident and confident.accuracy,
            "classes": classes,
            "contingency": agreement.table.tolist(),
            "by_class": {name: agreement.indices(label)._asdict() for label, name in enumerate(classes)},
        }

    def _agreement(self, answers: Integers) -> Agreement:
        return Agreement.between(self.truth, answers, len(self.examples.classes))


def train(
    examples: Examples, recipe: EventRecipe, seed: int, workers: Workers, on_progress: Callable[[float], None]
) -> tuple[EventModel, Trial]:
    """The trial is the validation that tuned the classifier, so it flatters a little."""
    classifier, validated, rows = _fit(examples, recipe, seed, np.arange(len(examples.labels)), workers, on_progress)
    trial = Trial(examples, rows, validated.verdicts, recipe, classifier)
    description = EventDescription(
        recipe=recipe,
        classes=dict(zip(examples.classes, np.bincount(examples.labels).tolist(), strict=True)),
        features=examples.feature_names,
        channels=tuple(sorted({waveform.channel for waveform in examples.waveforms})),
        choices=validated.choices,
        validation_kappa=trial.agreement.kappa,
        seed=seed,
        software=__version__,
    )
    return EventModel(description, classifier), trial


def cross_validate(
    examples: Examples,
    recipe: EventRecipe,
    folds: Integers,
    seed: int,
    workers: Workers,
    on_progress: Callable[[float], None],
) -> Trial:
    """Everything, from scaling to the choice of classifier, is done anew without each fold."""
    tests = list(held_out(folds))
    fit = partial(_fit, examples._replace(waveforms=[]), recipe, seed)
    verdicts, trainings = [], [np.flatnonzero(~held) for held in tests]
    for held, (classifier, _, _) in zip(tests, workers.map(fit, trainings), strict=True):
        verdicts.append(classifier.judge(examples.features[held]))
        on_progress(len(verdicts) / len(tests))
    rows = np.concatenate([np.flatnonzero(held) for held in tests])
    return Trial(examples, rows, Verdicts(*map(np.concatenate, zip(*verdicts, strict=True))), recipe, classifier)


def outer_folds(examples: Examples, recipe: EventRecipe, count: int | None) -> Integers:
    return folds_of(examples.groups, examples.labels, count or FOLDS[recipe.method])


def _fit(
    examples: Examples,
    recipe: EventRecipe,
    seed: int,
    rows: Integers,
    workers: Workers | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> tuple[Classifier, Validated, Integers]:
    """With the rows that it was validated on."""
    data = examples.features[rows], examples.labels[rows], examples.groups[rows]
    if recipe.method == "llaima":
        classifier, validated, held = OneVersusAll.fit(
            *data, examples.classes, recipe, workers or Workers(), on_progress
        )
        return classifier, validated, rows[held]
    return *Blend.fit(*data, len(examples.classes), recipe.trees, seed), rows
