"""How well a classifier agrees with the analyst (Curilem et al. 2014, sections 2.4 and 2.5, and the appendices)."""

import math
from typing import NamedTuple

import numpy as np

from tremorwatch.arrays import Integers

NO_ANSWER = -1


class ClassIndices(NamedTuple):
    """Of one class against all others."""

    sensitivity: float
    specificity: float
    exactitude: float
    error: float


class Agreement(NamedTuple):
    table: Integers  # the analyst's classes in rows, the classifier's in columns; a last column may hold NO_ANSWER

    @classmethod
    def between(cls, truth: Integers, answers: Integers, classes: int) -> "Agreement":
        table = np.zeros((classes, classes + (NO_ANSWER in answers)), dtype=int)
        np.add.at(table, (truth, answers), 1)
        return cls(table)

    @property
    def accuracy(self) -> float:
        return float(np.trace(self.table) / self.table.sum())

    @property
    def chance(self) -> float:
        return float(self.table.sum(axis=1) @ self.table.sum(axis=0)[: len(self.table)] / self.table.sum() ** 2)

    @property
    def kappa(self) -> float:
        """0 when there is only one class, where agreeing proves nothing."""
        return (self.accuracy - self.chance) / (1 - self.chance) if self.chance < 1 else 0.0

    @property
    def standard_error(self) -> float:
        spread = math.sqrt(self.accuracy * (1 - self.accuracy) / self.table.sum())
        return spread / (1 - self.chance) if self.chance < 1 else 0.0

    @property
    def interval(self) -> tuple[float, float]:
        """At 95 %."""
        return self.kappa - 1.96 * self.standard_error, min(1.0, self.kappa + 1.96 * self.standard_error)

    def indices(self, label: int) -> ClassIndices:
        total, hits = int(self.table.sum()), int(self.table[label, label])
        members, called = int(self.table[label].sum()), int(self.table[:, label].sum())
        error = (members + called - 2 * hits) / total
        return ClassIndices(hits / max(members, 1), 1 - (called - hits) / max(total - members, 1), 1 - error, error)
