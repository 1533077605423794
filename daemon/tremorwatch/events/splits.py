"""Dividing events for validation. Classes cluster in time, so a random split would flatter."""

from collections.abc import Iterator

import numpy as np

from tremorwatch.arrays import Booleans, Integers


def folds_of(groups: Integers, labels: Integers, count: int) -> Integers:
    """A fold for each event. Groups stay whole: the largest go first, each where its classes are most lacking."""
    groups = np.unique(groups, return_inverse=True)[1]
    shares = np.zeros((groups.max() + 1, labels.max() + 1))
    np.add.at(shares, (groups, labels), 1 / np.bincount(labels)[labels])
    held = np.zeros((min(count, len(shares)), shares.shape[1]))
    fold_of_group = np.empty(len(shares), dtype=int)
    for group in np.argsort(-shares.sum(axis=1), kind="stable"):
        fold_of_group[group] = fold = np.argmin(held @ (shares[group] + 1e-6))
        held[fold] += shares[group]
    return fold_of_group[groups]


def inner_folds(groups: Integers, labels: Integers, count: int) -> Integers:
    """For tuning. If there is only one group, its events are cut into runs, in the order given."""
    return folds_of(groups if np.ptp(groups) else np.arange(len(groups)) * count // len(groups), labels, count)


def held_out(folds: Integers) -> Iterator[Booleans]:
    return (folds == fold for fold in range(folds.max() + 1))
