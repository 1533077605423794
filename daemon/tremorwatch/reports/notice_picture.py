"""The picture of a notice: an hour of every station's spectrogram, and their levels, on one time axis.

Below those, a swarm or a lull has its rate of events. As a program, it answers each line of JSON on its input with
a line that holds the PNG in base64.
"""

import base64
import io
import json
import signal
import sys
import textwrap
import warnings
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.dates import AutoDateLocator, DateFormatter, MinuteLocator, date2num
from matplotlib.figure import Figure

from tremorwatch.arrays import Floats
from tremorwatch.reports.style import ALARM, GREY, INK, dates, styled
from tremorwatch.times import HOUR, MINUTE, SECOND, parse_time

_COLUMN = 10 * SECOND
_TOP_HZ, _LEAST_TOP_DB = 12, 12
_COLOURS = "#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#6a3d9a", "#8c6d31", "#004d40", "#000080"  # none is an alarm's
_MAP = "viridis"
_WIDTH, _LEFT, _PANEL, _BELOW, _LEVELS, _GAP, _TITLE_LINE = 7.2, 0.68, 5.7, 0.5, 1.8, 0.05, 0.21  # inches
_EVENTS, _NO_DATA = 1.9, "#dfe3e8"


@styled()
def draw(request: dict[str, Any]) -> Figure:
    channels, end = request["channels"], request["end"]
    start, title = end - HOUR, textwrap.wrap(request["title"], 64)
    events = request.get("events")
    figure, rows, levels, bar = _laid_out(len(channels), len(title), (_EVENTS + _BELOW + 2 * _GAP) * bool(events))
    if events:
        height = figure.get_figheight()
        bottom = levels.get_position().y0 * height - _BELOW - _EVENTS - 2 * _GAP
        place = _LEFT / _WIDTH, bottom / height, _PANEL / _WIDTH, _EVENTS / height
        _draw_events(figure.add_axes(place), events, request["onset"])
    figure.suptitle("\n".join(title), x=0.01, y=1 - _GAP / figure.get_figheight(), ha="left", weight="bold", size=12)
    images = [_fine_image(each, start) for each in channels]
    peaks_db = [max(row["bands_db"]) for each in channels for row in each["levels"]]
    peaks_db += [float(np.nanpercentile(image[1], 99.7)) for image in images if image]
    scale = Normalize(-2, max(_LEAST_TOP_DB, *peaks_db, 0))
    for index, (axes, channel, image) in enumerate(zip(rows, channels, images, strict=True)):
        colour = _COLOURS[index % len(_COLOURS)]
        _draw_station(axes, channel, image, request, scale)
        box = {"facecolor": "white", "edgecolor": colour, "pad": 2}
        axes.text(
            0.008,
            0.9,
            f"{channel['id']}  {channel.get('label') or _last_level(channel['levels'], end)}",
            transform=axes.transAxes,
            va="top",
            color=colour,
            bbox=box,
            weight="bold",
        )
        _draw_level(levels, channel["levels"], start, colour)
    for axes in (*rows, levels) if request["onset"] >= start else ():
        axes.axvline(dates(request["onset"]), color="white" if axes in rows else INK, linestyle="--", linewidth=1.2)
    _label(levels, request)
    figure.colorbar(ScalarMappable(scale, _MAP), cax=bar, label="dB above usual")
    return figure


def _last_level(rows: list[dict[str, Any]], end: int) -> str:
    """For a channel of which the notice gives no level."""
    if not rows or parse_time(rows[-1]["time"]) < end - 3 * MINUTE:
        return "no data"
    return f"{round(rows[-1]['level_db']):+d} dB at 1-5 Hz{', clipped' * rows[-1]['clipped']}"


def _laid_out(count: int, title_lines: int, room_below: float) -> tuple[Figure, list[Any], Any, Any]:
    """With axes for each channel, the levels and the colours. An automatic layout would double the time to draw."""
    row = 1.0 if count <= 8 else 0.6
    base = _BELOW + room_below
    lowest, highest = base + _LEVELS + _GAP, base + _LEVELS + count * (row + _GAP)
    height = highest + 2 * _GAP + _TITLE_LINE * max(title_lines, 1)
    figure = Figure(figsize=(_WIDTH, height))

    def add(left: float, bottom: float, width: float, tall: float) -> Any:
        return figure.add_axes((left / _WIDTH, bottom / height, width / _WIDTH, tall / height))

    rows = [add(_LEFT, highest - row - index * (row + _GAP), _PANEL, row) for index in range(count)]
    bar = add(_LEFT + _PANEL + _GAP, lowest, 0.1, highest - lowest)
    return figure, rows, add(_LEFT, base, _PANEL, _LEVELS), bar


def _fine_image(channel: dict[str, Any], start: int) -> tuple[tuple[float, float], Floats] | None:
    """The band, and a column for every ten seconds in dB above the usual spectrum."""
    if not channel["spectra"]:
        return None
    _, first_hz, bin_hz, _, last = channel["spectra"][-1]
    spectra = [each for each in channel["spectra"] if each[1:3] == [first_hz, bin_hz] and len(each[4]) == len(last)]
    decibels = np.array([peak - np.frombuffer(base64.b64decode(packed), np.uint8) / 2 for *_, peak, packed in spectra])
    times, usual_db = np.array([parse_time(each[0]) for each in spectra]), channel["usual_db"]
    decibels -= usual_db if usual_db and len(usual_db) == decibels.shape[1] else np.percentile(decibels, 25, axis=0)
    ends = start + _COLUMN * np.arange(1, HOUR // _COLUMN + 1)
    rows = np.minimum(np.searchsorted(times, ends - _COLUMN, side="right"), len(times) - 1)
    step = max(np.diff(times).min(initial=MINUTE), _COLUMN)
    image = np.where((abs(times[rows] - ends) < step)[:, None], decibels[rows], np.nan).T
    band_hz = first_hz - bin_hz / 2, first_hz + bin_hz * (len(image) - 0.5)
    return (band_hz, image) if np.isfinite(image).any() else None


def _draw_station(axes: Any, channel: dict[str, Any], image: Any, request: dict[str, Any], scale: Normalize) -> None:
    """Where the fine spectra stop, as they do while a station clips, the loud path's four bands show through."""
    start, style = request["end"] - HOUR, {"cmap": _MAP, "norm": scale}
    edges, minutes = _by_minute(channel["levels"], start)
    coarse = np.array([row["bands_db"] if row else [np.nan] * len(request["bands_hz"]) for row in minutes]).T
    if image:
        fine_ends = start + _COLUMN * (1 + np.flatnonzero(np.isfinite(image[1][0])))
        coarse[:, np.histogram(fine_ends - 2 * _COLUMN, edges)[0] >= MINUTE // _COLUMN - 1] = np.nan
    axes.pcolormesh(dates(edges), np.unique(request["bands_hz"]), coarse, **style)
    if image:
        extent = *date2num(dates([start, request["end"]])), *image[0]  # type: ignore[no-untyped-call]
        axes.imshow(
            image[1], extent=extent, origin="lower", aspect="auto", interpolation="nearest", zorder=1.5, **style
        )
    for edge, row in zip(edges.tolist(), minutes, strict=False):
        if row and row["clipped"]:
            axes.axvspan(*dates([edge, edge + MINUTE]), 0.84, 1, color=ALARM, linewidth=0, zorder=2)
    axes.set(
        xlim=dates([start, request["end"]]), ylim=(0.5, _TOP_HZ), yticks=[2, 5, 10], facecolor=_NO_DATA, ylabel="Hz"
    )
    axes.xaxis.set_visible(False)


def _draw_level(axes: Any, rows: list[dict[str, Any]], start: int, colour: str) -> None:
    edges, minutes = _by_minute(rows, start)
    levels_db = np.array([row["level_db"] if row else np.nan for row in minutes])
    clipped, times = np.array([bool(row and row["clipped"]) for row in minutes]), dates(edges[:-1] + MINUTE // 2)
    axes.plot(times, levels_db, color=colour, linewidth=1.6, marker=".", markersize=2)
    axes.plot(times[clipped], levels_db[clipped], "^", color=ALARM, markersize=4)


def _draw_events(axes: Any, events: dict[str, Any], onset: int) -> None:
    """As a rate, so that the bars can be read against the notice's figures."""
    step, counts, usual = events["step"], events["counts"], events["usual_per_hour"]
    start, end = counts[0][0], counts[-1][0] + step
    for first, count, minutes in counts:
        if minutes:
            width = np.timedelta64(step, "ns") * 0.92
            axes.bar(dates(first), 60 * count / minutes, width, align="edge", color=_COLOURS[0])
        else:
            axes.axvspan(*dates([first, first + step]), color=_NO_DATA, linewidth=0)
    if (per_hour := events["per_hour"]) is not None:
        axes.axhline(per_hour, color=INK, linewidth=1.2, label=f"now {per_hour:.0f} an hour")
    if usual is not None:
        label = f"usually {usual:.0f}" if usual >= 1 else "usually under 1"
        axes.axhline(usual, color=_COLOURS[1], linestyle=":", linewidth=2, label=label)
    if onset >= start:
        axes.axvline(dates(onset), color=INK, linestyle="--", linewidth=1.2)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", ncols=2, frameon=False)
    note = f"UTC (events on the network, in steps of {step // MINUTE} minutes; grey: not watched)"
    axes.set(
        xlim=dates([start, end]), ylim=(0, 1.25 * max(axes.get_ylim()[1], 4)), ylabel="events an hour", xlabel=note
    )
    axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=8))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(DateFormatter("%H:%M"))  # type: ignore[no-untyped-call]


def _by_minute(rows: list[dict[str, Any]], start: int) -> tuple[Any, list[dict[str, Any] | None]]:
    edges, by_end = (start // MINUTE + np.arange(62)) * MINUTE, {parse_time(row["time"]): row for row in rows}
    return edges, [by_end.get(end) for end in edges[1:].tolist()]


def _label(levels: Any, request: dict[str, Any]) -> None:
    start, end = request["end"] - HOUR, request["end"]
    notes = [
        "dashed: the onset" if request["onset"] >= start else "the onset was earlier",
        "grey: no data",
        *["red: clipped"] * any(row["clipped"] for each in request["channels"] for row in each["levels"]),
        *[f"{request['left_out']} more channels not shown"] * bool(request["left_out"]),
    ]
    low_db, high_db = levels.get_ylim()
    levels.set(
        xlim=dates([start, end]),
        ylim=(min(low_db, -3), max(high_db, _LEAST_TOP_DB)),  # or the usual scatter would look like a signal
        ylabel="1-5 Hz, dB above usual",
        xlabel=f"{str(dates(end))[:10]}, UTC ({'; '.join(notes)})",
    )
    levels.xaxis.set_major_locator(MinuteLocator(range(0, 60, 10)))  # type: ignore[no-untyped-call]
    levels.xaxis.set_major_formatter(DateFormatter("%H:%M"))  # type: ignore[no-untyped-call]
    levels.grid(color=GREY, alpha=0.3)


@styled()
def png_of(request: dict[str, Any]) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # a name may have letters that the font has not
        draw(request).savefig(picture, format="png", dpi=110)
    return picture.getvalue()


def _serve() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # a daemon that is killed in mid-picture takes this with it
    nothing: dict[str, Any] = {"id": "", "usual_db": None, "spectra": [], "levels": []}
    png_of(
        {"title": "", "end": HOUR, "onset": 0, "bands_hz": [[1, 2]], "channels": [nothing], "left_out": 0}
    )  # to warm up
    for line in sys.stdin:
        if line.endswith("\n"):  # or it was killed in mid-request
            print(base64.b64encode(png_of(json.loads(line))).decode(), flush=True)


if __name__ == "__main__":
    _serve()
