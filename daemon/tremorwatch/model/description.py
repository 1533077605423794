"""A model in words, for the terminal and for reports."""

from tremorwatch.model.model import Model
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.times import describe_duration

_SIMILARITIES = {
    "euclidean": "Euclidean distance",
    "pearson": "Pearson correlation",
    "wcc": "weighted cross-correlation",
}


def regime_rows(model: Model) -> list[tuple[str, ...]]:
    """With a header."""
    rows: list[tuple[str, ...]] = [("Regime", "Name", "Share", "Peak", "On entering")]
    rows += [
        (str(each.id), each.name, f"{each.share:.0%}", f"{each.peak_hz:.1f} Hz", each.severity)
        for each in model.regimes
    ]
    if (transient := 1 - sum(each.share for each in model.regimes)) >= 0.005:
        rows.append(("", "(transients)", f"{transient:.0%}", "", ""))
    return rows


def model_facts(model: Model) -> list[tuple[str, str]]:
    recipe, origin, quality, limits = model.recipe, model.provenance, model.quality, model.calibration.limits
    grid, schedule = recipe.grid, recipe.schedule
    duration = describe_duration(origin.spectra * recipe.spectrum.step)
    left_out = [*origin.excluded, *(f"{name.replace('_', ' ')}: {count}" for name, count in origin.faults.items())]
    coherence = f", time coherence {quality.time_coherence:.2f}" if len(model.regimes) > 1 else ""
    shape = f"{grid.columns} x {grid.rows} {grid.lattice}, {'toroidal' if grid.toroidal else 'flat'}"
    errors = f"quantisation error {quality.quantisation_error:.3g}, topographic error {quality.topographic_error:.2f}"
    return [
        ("Channel", f"{origin.channel}, {origin.rate_hz:g} Hz"),
        ("Trained on", f"{origin.start} to {origin.end}: {origin.spectra} spectra, {duration}"),
        ("Left out", "; ".join(left_out) or "nothing"),
        ("Spectra", _spectrum(recipe.spectrum)),
        ("Map", f"{shape}, {_SIMILARITIES[recipe.similarity.measure]}"),
        ("Training", f"{schedule.algorithm}, {schedule.epochs} epochs, seed {origin.seed}"),
        ("Quality", f"{errors}, distortion {quality.distortion:.3g}"),
        ("Held out", f"median BMU error {limits.held_out_error:.3g}, threshold {limits.bmu_error_threshold:.3g}"),
        ("Usual", "moment of inertia {:.1f}-{:.1f}, RSAM {:.4g}".format(*limits.inertia_range, limits.rsam_median)),
        ("Activity", _activity(model)),
        ("Cut", f"by {recipe.cut.by.replace('_', ' ')}: {quality.clusters} cluster(s){coherence}"),
    ]


def _activity(model: Model) -> str:
    if (activity := model.calibration.activity) is None:
        return "not recorded: retraining would add the usual events and tremor, so that they send no notice"
    minutes = max(int((activity.watched[:, 1] - activity.watched[:, 0]).sum()), 1)
    raised = int((activity.raised[:, 3] >= 8).sum())
    return f"{60 * len(activity.onsets) / minutes:.1f} events an hour; 8 dB up for {raised / minutes:.0%} of the time"


def _spectrum(settings: SpectrumSettings) -> str:
    smoothing = f", Konno-Ohmachi {settings.konno_ohmachi_bandwidth:g}" if settings.konno_ohmachi_bandwidth else ""
    return (
        f"{'Welch' if settings.method == 'welch' else 'FFT'}, {settings.window_seconds:g} s every "
        f"{settings.step_seconds:g} s, {settings.band_hz[0]:.3g}-{settings.band_hz[1]:.3g} Hz{smoothing}"
    )
