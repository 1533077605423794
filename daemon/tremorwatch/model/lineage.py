"""Keeping a regime's id, name, colour and severity when a model is recut or retrained."""

from dataclasses import replace

import numpy as np

from tremorwatch.arrays import Floats, Integers
from tremorwatch.model.file import sealed
from tremorwatch.model.model import Model
from tremorwatch.model.recipe import Cut
from tremorwatch.model.regimes import (
    TRANSIENT,
    Hits,
    cut_map,
    describe_regimes,
    label_regimes,
    persists,
    time_coherence,
)

_LEAST_OVERLAP = 0.3  # of the hits in either of two regimes, in both
_REHEARSED_SHARE = 0.1  # of the training spectra, at most, for each regime that is absent from them


def recut(model: Model, cut: Cut) -> Model:
    clusters = cut_map(model.som, cut, model.hits)
    labels = _renumbered(label_regimes(clusters, model.hits), model.node_regimes, model.hits, model)
    model = replace(model, recipe=model.recipe.model_copy(update={"cut": cut}))
    return _with_labels(model, model, labels, model.node_regimes, int(clusters.max()) + 1)


def inherit_regimes(model: Model, parent: Model) -> Model:
    """Each node takes the regime of the parent's nearest node. A regime that nobody has named would be a surprise."""
    inherited = parent.node_regimes[parent.som.project(model.som.code_vectors).bmu]
    return _with_labels(model, parent, inherited, inherited, parent.quality.clusters)


def rehearsal(parent: Model, slots: Integers, vectors: Floats) -> Floats:
    """Code vectors to train on as well, so that the map keeps the regimes that the new spectra do not visit."""
    hits = Hits(slots, parent.som.project(vectors).bmu, parent.hits.step)
    parts = [vectors[:0]]
    for number in sorted(_absent(parent, parent.node_regimes, hits)):
        nodes = np.flatnonzero(parent.node_regimes == number)
        share = min(len(nodes) / parent.som.grid.size, _REHEARSED_SHARE)
        parts.append(parent.som.code_vectors[np.resize(nodes, round(share * len(vectors)))])
    return np.concatenate(parts)


def _absent(parent: Model, labels: Integers, hits: Hits) -> set[int]:
    visits = labels[hits.bmus]
    return {regime.id for regime in parent.regimes if not persists(hits.slots[visits == regime.id], hits.step)}


def _renumbered(labels: Integers, old_labels: Integers, hits: Hits, parent: Model) -> Integers:
    """Give each regime the id of the old one that it overlaps most, or else an id not used before."""
    new, old = labels[hits.bmus], old_labels[hits.bmus]
    numbers = [number for number in np.unique(labels).tolist() if number != TRANSIENT]
    pairs = [
        (
            np.count_nonzero((new == number) & (old == each.id)) / np.count_nonzero((new == number) | (old == each.id)),
            number,
            each.id,
        )
        for number in numbers
        for each in parent.regimes
    ]
    ids: dict[int, int] = {}
    for overlap, number, old_id in sorted(pairs, reverse=True):
        if overlap >= _LEAST_OVERLAP and number not in ids and old_id not in ids.values():
            ids[number] = old_id
    unused = max(regime.id for regime in parent.regimes) + 1
    ids |= {number: unused + index for index, number in enumerate(each for each in numbers if each not in ids)}
    return np.array([ids.get(label, TRANSIENT) for label in labels.tolist()])


def _with_labels(model: Model, parent: Model, labels: Integers, inherited: Integers, clusters: int) -> Model:
    absent = _absent(parent, inherited, model.hits)
    labels = np.where(np.isin(inherited, list(absent)), inherited, labels)
    regimes = []
    for regime in describe_regimes(model.som, labels, model.hits, model.recipe.spectrum.frequencies_hz):
        if (old := parent.regime(regime.id)) is None:
            regimes.append(regime)
        else:
            regimes.append(
                old if old.id in absent else old.overridden({"share": regime.share, "peak_hz": regime.peak_hz})
            )
    quality = model.quality.overridden({"clusters": clusters, "time_coherence": time_coherence(labels, model.hits)})
    return sealed(replace(model, node_regimes=labels, regimes=tuple(regimes), quality=quality))
