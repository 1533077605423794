"""The report of `train`: what went in, what the map made of it, and what counts as usual."""

import numpy as np
from matplotlib.figure import Figure

from tremorwatch._alarm.measure.outlier.change import FALL, ChangeMeter
from tremorwatch._alarm.measure.outlier.tuning import SPANS_MINUTES
from tremorwatch.model.calibration import ERROR_SPAN
from tremorwatch.model.description import model_facts, regime_rows
from tremorwatch.model.model import Model
from tremorwatch.model.regimes import LEAST_COHERENCE, coherence_curve
from tremorwatch.model.training_set import TrainingSet
from tremorwatch.monitor.settings import OutlierSettings
from tremorwatch.reports import maps, style
from tremorwatch.reports.document import Document
from tremorwatch.reports.style import ALARM, BLUE, GREY, INK, ORANGE, dates, new_figure, styled
from tremorwatch.som.clusters import Dendrogram
from tremorwatch.times import parse_span

_COVERAGE_BARS = 240


@styled()
def training_report(model: Model, training: TrainingSet) -> Document:
    document = Document(f"Model of {model.provenance.channel}")
    document.facts([("Model", model.hash), *model_facts(model)])
    header, *rows = regime_rows(model)
    document.table(header, rows)
    wraps = " The map is a torus: opposite edges meet." if model.som.grid.toroidal else ""
    hits = np.bincount(model.hits.bmus, minlength=model.som.grid.size)

    document.heading("Data")
    document.figure(
        "coverage",
        _coverage(model),
        "How much of the time gave usable spectra, by the regime that they fell in. Blank time was missing, "
        "faulty or excluded.",
    )
    document.heading("Map")
    document.figure(
        "error-curve",
        _error_curve(model),
        "The mean BMU error before each epoch. It falls as the neighbourhood shrinks.",
    )
    document.figure(
        "u-matrices",
        maps.u_matrices(model.som, hits),
        f"Light areas are groups of similar spectra, and dark ridges part them.{wraps}",
    )
    document.heading("Regimes")
    document.figure(
        "cut",
        _cut(model),
        "Left, the last merges of the code vectors, and the cut. Right, how well a spectrum's regime "
        "foretells the regime ten minutes later, for each cut. Below the dotted line a cut is not taken by "
        "default.",
    )
    document.figure(
        "regimes",
        _regimes(model, training),
        f"Left, each node's regime.{wraps} Right, the median (solid) and mean (dashed) normalised spectrum of "
        "each regime.",
    )
    document.heading("Calibration")
    document.figure(
        "calibration",
        _calibration(model, training),
        "Left, the BMU error of the training record, beside the levels found on held-out blocks. Right, the "
        "rise in a band of a quarter octave (solid) or an octave (dashed) that raises an outlier at normal "
        "sensitivity, by how long it lasts.",
    )
    return document


def _coverage(model: Model) -> Figure:
    figure, axes = new_figure(2.3)
    slots, step = model.hits.slots, model.hits.step
    width = -(-(slots[-1] + 1 - slots[0]) // _COVERAGE_BARS)
    edges = np.arange(slots[0], slots[-1] + width + 1, width)
    labels, below = model.node_regimes[model.hits.bmus], np.zeros(len(edges) - 1)
    for label, colour in sorted(style.regime_colours(model).items(), key=lambda item: item[0] or np.inf):
        above = below + 100 * np.histogram(slots[labels == label], edges)[0] / width
        axes.fill_between(
            dates(edges * step), np.append(below, 0), np.append(above, 0), step="post", color=colour, linewidth=0
        )
        below = above
    for span in map(parse_span, model.provenance.excluded):
        axes.axvspan(*dates(span), facecolor="none", edgecolor=GREY, hatch="//", linewidth=0)
    axes.set(xlim=dates(edges[[0, -1]] * step), ylim=(0, 100), ylabel="Coverage (%)")
    style.time_axis(axes)
    style.regime_legend(figure, model)
    return figure


def _error_curve(model: Model) -> Figure:
    figure, axes = new_figure(2.4)
    axes.plot(1 + np.arange(len(model.error_curve)), model.error_curve, ".-", color=BLUE)
    axes.set(xlabel="Epoch", ylabel="Mean BMU error", ylim=(0, None))
    return figure


def _cut(model: Model) -> Figure:
    figure, (left, right) = new_figure(3.6, 1, 2)
    dendrogram, colours, clusters = Dendrogram(model.som), style.regime_colours(model), model.quality.clusters
    height_name = "1 / WCC" if model.som.similarity.measure == "wcc" else "Dissimilarity"
    maps.draw_dendrogram(
        left, dendrogram, clusters, [colours[label] for label in model.node_regimes.tolist()], height_name
    )
    left.set_title(f"Dendrogram, cut into {clusters} cluster(s)" if clusters > 1 else "Dendrogram, not cut")
    regimes, coherence = np.transpose(coherence_curve(dendrogram, model.hits))
    counts = 1 + np.arange(len(coherence))
    right.plot(counts, coherence, ".-", color=BLUE)
    for index in np.flatnonzero(np.diff(regimes, prepend=0)):
        right.annotate(
            f"{regimes[index]:.0f}", (counts[index], coherence[index]), (0, 6), textcoords="offset points", ha="center"
        )
    right.axhline(LEAST_COHERENCE, color=GREY, linestyle=":")
    right.axvline(clusters, color=ALARM, linestyle="--", linewidth=1)
    right.set(
        title="Time coherence; numbers show how many regimes persist",
        xlabel="Clusters",
        ylabel="Cohen's kappa",
        ylim=(-0.1, 1.05),
    )
    return figure


def _regimes(model: Model, training: TrainingSet) -> Figure:
    figure, (left, right) = new_figure(4.2, 1, 2)
    colours, grid = style.regime_colours(model), model.som.grid
    maps.draw_cells(
        left,
        grid,
        grid.positions,
        facecolors=[colours[label] for label in model.node_regimes.tolist()],
        edgecolors="white",
    )
    labels, frequencies_hz = model.node_regimes[model.hits.bmus], model.recipe.spectrum.frequencies_hz
    for label in np.unique(labels).tolist():
        vectors = training.spectra.vectors[labels == label]
        right.plot(frequencies_hz, np.median(vectors, axis=0), color=colours[label])
        right.plot(frequencies_hz, vectors.mean(axis=0), color=colours[label], linestyle="--", linewidth=1)
    style.log_scale(right.yaxis)
    right.set(xlabel="Frequency (Hz)", ylabel="Normalised amplitude")
    style.regime_legend(figure, model)
    return figure


def _calibration(model: Model, training: TrainingSet) -> Figure:
    figure, (left, right) = new_figure(3.6, 1, 2)
    limits, step = model.calibration.limits, model.hits.step
    errors = model.som.project(training.spectra.vectors).bmu_error
    blocks, starts = np.unique(model.hits.slots * step // ERROR_SPAN, return_index=True)
    medians = np.array([np.median(part) for part in np.split(errors, starts[1:])])
    left.plot(
        *style.with_gaps(blocks * ERROR_SPAN, medians, ERROR_SPAN),
        color=BLUE,
        linewidth=0.8,
        label="training, 5-minute median",
    )
    left.axhline(limits.held_out_error, color=INK, linewidth=1, label="held-out median")
    left.axhline(limits.bmu_error_threshold, color=ALARM, linestyle="--", label="threshold")
    left.set(ylabel="BMU error", ylim=(0, 1.6 * limits.bmu_error_threshold))
    left.legend(loc="upper left")
    style.time_axis(left, most_ticks=7)
    thresholds_db = ChangeMeter(model, OutlierSettings(), sensitivity=1).thresholds_db[:FALL]
    for span, row, colour in zip(SPANS_MINUTES, thresholds_db, (GREY, ORANGE, BLUE), strict=True):
        for octaves, dashes, label in (0.25, "-", f"{span} minutes"), (1, "--", None):
            chosen = np.isclose(model.bands.octaves, octaves)
            right.plot(
                np.sqrt(model.bands.edges_hz[chosen].prod(axis=1)), row[chosen], dashes, color=colour, label=label
            )
    style.log_scale(right.xaxis)
    right.set(xlabel="Frequency (Hz)", ylabel="Threshold (dB)", ylim=(0, None))
    right.legend(loc="upper left")
    return figure
