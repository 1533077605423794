"""Seismograms in which each moment has the colour of its window's cluster."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from scipy import signal

from tremorwatch.arrays import Floats
from tremorwatch.reports import style
from tremorwatch.waveforms.stitching import bridged

_STROKES = 2000


def draw_seismograms(
    axes: Any,
    samples: Floats,
    rate_hz: float,
    names: Sequence[str],
    band_hz: tuple[float, float],
    windows: tuple[Floats, float],
    colours: Sequence[str],
) -> None:
    """A row for each channel, band-passed. `windows` are their centres (seconds from the start) and length."""
    centres, window_seconds = windows
    edges = np.unique(np.linspace(0, samples.shape[1], _STROKES + 1).astype(int))[:-1]
    seconds = edges / rate_hz
    nearest = np.searchsorted((centres[1:] + centres[:-1]) / 2, seconds)
    covered = (
        np.abs(centres[nearest] - seconds)
        <= max(window_seconds, np.median(np.diff(centres)) if len(centres) > 1 else 0) / 2 + 1 / rate_hz
    )
    stroke_colours = np.where(covered, np.array(colours)[nearest], style.GREY)
    sections = signal.butter(2, [band_hz[0], min(band_hz[1], 0.45 * rate_hz)], "bandpass", fs=rate_hz, output="sos")
    filtered = np.where(np.isfinite(samples), signal.sosfiltfilt(sections, list(map(bridged, samples))), np.nan)
    # Each stroke reaches the next one's first sample, so that a short record is an unbroken line.
    following = filtered[:, np.append(edges[1:], -1)]
    extremes = np.stack(
        [each(each.reduceat(filtered, edges, axis=1), following) for each in (np.minimum, np.maximum)], -1
    )
    scale = 0.45 / (np.nanpercentile(np.abs(extremes), 99.5) or 1)
    for row, own in enumerate(extremes):
        ends = np.stack([np.column_stack([seconds, seconds]), row - np.clip(own * scale, -0.8, 0.8)], axis=-1)
        axes.add_collection(LineCollection(list(ends), colors=stroke_colours, linewidths=0.6)).set_rasterized(True)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, samples.shape[1] / rate_hz), ylim=(len(names) - 0.3, -0.7))
