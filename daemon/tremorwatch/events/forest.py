"""Extremely randomised trees, grown by scikit-learn and kept as plain arrays."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from tremorwatch.arrays import Floats, Integers, Samples
from tremorwatch.bundles import check_arrays

_LEAF = -1
_FEATURE_SHARE = 0.15  # tried at each split
_LEAVES_TIMES_CLASSES = 8000  # about the most in a tree, to bound the size of the file


class Forest(NamedTuple):
    roots: Integers
    children: Integers  # of each node, for values up to its threshold and above it
    split_features: Integers
    thresholds: Floats
    shares: Floats  # of the classes, at each node

    @classmethod
    def fit(cls, points: Floats, labels: Integers, classes: int, count: int, seed: int) -> Self:
        from sklearn.ensemble import ExtraTreesClassifier

        leaf = math.ceil(len(points) * classes / _LEAVES_TIMES_CLASSES)
        grown = ExtraTreesClassifier(
            count, max_features=_FEATURE_SHARE, min_samples_leaf=leaf, random_state=seed % 2**32
        )
        trees = [each.tree_ for each in grown.fit(points, labels).estimators_]
        sizes = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        children = np.concatenate([np.column_stack([tree.children_left, tree.children_right]) for tree in trees])
        shares = np.zeros((len(children), classes), dtype=np.float32)
        shares[:, grown.classes_] = np.concatenate([tree.value[:, 0] for tree in trees])
        return cls(
            roots,
            np.where(children == _LEAF, _LEAF, children + np.repeat(roots, sizes)[:, None]).astype(np.int32),
            np.maximum(np.concatenate([tree.feature for tree in trees]), 0).astype(np.int16),
            np.concatenate([tree.threshold for tree in trees]),
            shares,
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Samples], features: int, classes: int) -> Self:
        forest = cls(*(arrays[name] for name in cls._fields))
        nodes = len(forest.children)
        shapes = (len(forest.roots),), (nodes, 2), (nodes,), (nodes,), (nodes, classes)
        check_arrays(arrays, dict(zip(cls._fields, zip("iiiff", shapes, strict=True), strict=True)))
        onwards = (forest.children > np.arange(nodes)[:, None]) & (forest.children < nodes)
        if not (onwards.all(axis=1) | (forest.children == _LEAF).all(axis=1)).all():
            raise ValueError("a tree runs in a circle")
        for indices, limit in (forest.roots, nodes), (forest.split_features, features):
            if not len(indices) or indices.min() < 0 or indices.max() >= limit or forest.shares.min() < 0:
                raise ValueError("a tree points outside itself")
        return forest

    def probabilities(self, points: Floats) -> Floats:
        points = points.astype(np.float32)  # as they were when the thresholds were chosen
        nodes, rows = np.tile(self.roots, (len(points), 1)), np.arange(len(points))[:, None]
        while (self.children[nodes, 0] != _LEAF).any():
            following = self.children[nodes, (points[rows, self.split_features[nodes]] > self.thresholds[nodes]) * 1]
            nodes = np.where(following == _LEAF, nodes, following)
        return self.shares[nodes].mean(axis=1, dtype=np.float64)
