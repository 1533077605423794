"""An analysis in words, tables and JSON, for the terminal and the report alike."""

from typing import Any

from tremorwatch.hvsr.analysis import Analysis, Estimate, quarter_wave_depth_m
from tremorwatch.hvsr.curves import LEAST_PEAK
from tremorwatch.hvsr.industrial import BANDWIDTHS
from tremorwatch.hvsr.sesame import Criterion
from tremorwatch.times import describe_duration, format_time

Rows = list[tuple[str, ...]]
MOST_CLUSTERS_LISTED = 8


def as_json(analysis: Analysis, shear_velocity: float | None) -> dict[str, Any]:
    recording, directions = analysis.recording, {}
    for name, (_, clustering, som, classical) in analysis.directions.items():
        clusters = [
            {"share": each.share, "stability": each.stability, "nodes": each.nodes, "f0_hz": f0, "a0": a0}
            for each in clustering.clusters
            for f0, a0 in [each.curve.first_peak() or (None, None)]
        ]
        directions[name] = _estimate(som, shear_velocity) | {
            "cluster": clustering.chosen + 1,
            "stable": clustering.clusters[clustering.chosen].stability >= analysis.settings.least_stability,
            "clusters": clusters,
            "classical": _estimate(classical, shear_velocity),
        }
    return {
        "site": recording.name,
        "channels": recording.channels,
        "start": format_time(recording.data.span.start),
        "end": format_time(recording.data.span.end),
        **directions.pop("combined"),
        **directions,
        "rotation_degrees": analysis.rotation_degrees,
        "windows_left_out": analysis.left_out,
        "settings": analysis.settings.model_dump(),
    }


def facts(analysis: Analysis, shear_velocity: float | None) -> list[tuple[str, str]]:
    (start, end), combined = analysis.recording.data.span, analysis.combined
    chosen, resonance = combined.clustering.clusters[combined.clustering.chosen], combined.som.resonance
    steadiness = "" if chosen.stability >= analysis.settings.least_stability else " No cluster is stable: record again."
    left_out = f"; {analysis.left_out} flat or clipped windows left out" if analysis.left_out else ""
    lines = [
        ("f0", answer(combined.som, analysis)),
        (
            "From",
            f"cluster {combined.clustering.chosen + 1} of {len(combined.clustering.clusters)}, with "
            f"{chosen.share:.0%} of the windows.{steadiness}",
        ),
        (
            "Classical",
            f"{answer(combined.classical, analysis)}; all {combined.classical.windows} windows of "
            f"{analysis.settings.classical_window_seconds:g} s",
        ),
    ]
    for name, azimuth in ("north", 0), ("east", 90):
        if name in analysis.directions:
            title = (
                f"Azimuth {azimuth + analysis.rotation_degrees}"
                if analysis.rotation_degrees
                else f"{name.title()} alone"
            )
            lines.append((title, answer(analysis.directions[name].som, analysis)))
    if resonance and shear_velocity:
        depth_m = quarter_wave_depth_m(resonance.peak.frequency_hz, shear_velocity)
        error_m = depth_m * resonance.uncertainty_hz / resonance.peak.frequency_hz
        lines.append(("Depth", f"{depth_m:.1f} ± {error_m:.1f} m, for one layer at {shear_velocity:g} m/s"))
    channels = ", ".join(analysis.recording.channels)
    return [*lines, ("Data", f"{channels}; {describe_duration(end - start)} from {format_time(start)}{left_out}")]


def answer(estimate: Estimate, analysis: Analysis) -> str:
    if (resonance := estimate.resonance) is None:
        low, high = analysis.settings.band_hz
        return (
            f"no peak above {LEAST_PEAK:g} in {low:g}-{high:g} Hz{' that is not industrial' if estimate.peaks else ''}"
        )
    peak, criteria = resonance.peak, resonance.sesame
    verdicts = ["reliable" if criteria.is_reliable else "not reliable", "clear" if criteria.is_clear else "not clear"]
    verdicts += ["industrial"] if peak.sharpening.is_industrial else []
    return (
        f"{peak.frequency_hz:.3g} ± {resonance.uncertainty_hz:.2g} Hz, H/V {peak.amplitude:.1f} ({', '.join(verdicts)})"
    )


def cluster_rows(analysis: Analysis) -> Rows:
    """Here and below, the header comes first."""
    rows: Rows = [("Cluster", "Windows", "Stability", "Nodes", "Peak")]
    for number, each in enumerate(analysis.combined.clustering.clusters[:MOST_CLUSTERS_LISTED], start=1):
        peak = "{:.3g} Hz, H/V {:.1f}".format(*found) if (found := each.curve.first_peak()) else "none"
        rows.append((str(number), f"{each.share:.1%}", f"{each.stability:.2f}", str(each.nodes), peak))
    return rows


def peak_rows(analysis: Analysis) -> Rows:
    rows: Rows = [("Peak", *(f"H/V, b = {each}" for each in BANDWIDTHS), "Growth", "Limit", "Origin")]
    for hz, _, sharpening in analysis.combined.som.peaks:
        numbers = (f"{each:.2f}" for each in (*sharpening.heights, sharpening.growth, sharpening.limit))
        rows.append((f"{hz:.3g} Hz", *numbers, "industrial" if sharpening.is_industrial else "natural"))
    return rows


def sesame_rows(analysis: Analysis) -> Rows:
    def cell(each: Criterion) -> str:
        value, limit = (f"{number:.0f}" if number >= 100 else f"{number:.3g}" for number in (each.value, each.limit))
        return f"{'pass' if each.passed else 'FAIL'}  {value} (needs {each.relation} {limit})"

    found = {"SOM": analysis.combined.som.resonance, "Classical": analysis.combined.classical.resonance}
    columns = {name: each.sesame.reliability + each.sesame.clarity for name, each in found.items() if each}
    kinds = [f"Reliable {number}" for number in (1, 2, 3)] + [f"Clear {number}" for number in range(1, 7)]
    rows = zip(kinds, zip(*columns.values(), strict=True), strict=False)
    return [("SESAME", "", *columns), *((kind, row[0].name, *map(cell, row)) for kind, row in rows)]


def _estimate(estimate: Estimate, shear_velocity: float | None) -> dict[str, Any]:
    def listed(criteria: list[Criterion]) -> list[dict[str, Any]]:
        return [each._asdict() | {"passed": each.passed} for each in criteria]

    found = estimate.resonance
    return {
        "f0_hz": found and found.peak.frequency_hz,
        "a0": found and found.peak.amplitude,
        "f0_uncertainty_hz": found and found.uncertainty_hz,
        "depth_m": quarter_wave_depth_m(found.peak.frequency_hz, shear_velocity) if found and shear_velocity else None,
        "reliable": found and found.sesame.is_reliable,
        "clear": found and found.sesame.is_clear,
        "sesame": found and {"reliability": listed(found.sesame.reliability), "clarity": listed(found.sesame.clarity)},
        "peaks": [
            {"frequency_hz": hz, "amplitude": amplitude, "industrial": sharpening.is_industrial, **sharpening._asdict()}
            for hz, amplitude, sharpening in estimate.peaks
        ],
        "windows": estimate.windows,
    }
