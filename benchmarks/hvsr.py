"""H/V beside hvsrpy: the error of f0 on short, spoilt cuts of real records, and the time for an hour's record.

python benchmarks/hvsr.py [CUTS_OF_EACH_RECORD]    (the recordings are in TREMORWATCH_TEST_DATA)
"""

import subprocess
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator

import hvsrpy
import numpy as np
from measuring import RECORDINGS, race

from tremorwatch.hvsr.analysis import Estimate, analyse
from tremorwatch.hvsr.curves import Curve
from tremorwatch.hvsr.settings import HvsrSettings
from tremorwatch.hvsr.sites import Recording, find_sites
from tremorwatch.simulator.traffic import with_machine, with_traffic
from tremorwatch.times import ALL_TIME
from tremorwatch.waveforms.archive import Archive

FOLDER = RECORDINGS / "hvsr"
HOUR_LONG = "thorndon/UT.STN11.A2_C150.miniseed"
REFERENCES_HZ = {
    HOUR_LONG: 0.7282,
    "thorndon/UT.STN11.A2_C50.miniseed": 0.7076,
    "chicago/SampleHVSRSite08.mseed": 3.103,
    "formats/mt_20211122_133110.saf": 12.42,
}
SETTINGS = HvsrSettings()
PEER = f"""
import hvsrpy, sys
hvsr = hvsrpy.process(hvsrpy.preprocess(hvsrpy.read([sys.argv[1]]), hvsrpy.HvsrPreProcessingSettings(window_length_in_seconds={SETTINGS.classical_window_seconds})), hvsrpy.HvsrTraditionalProcessingSettings())
hvsrpy.frequency_domain_window_rejection(hvsr)
"""


def cuts(count: int) -> Iterator[tuple[float, Recording, Recording]]:
    """The reference, and three minutes as they are and spoilt. The machine keeps a quarter away from f0."""
    rng = np.random.default_rng(2024)
    for name, f0_hz in REFERENCES_HZ.items():
        archive = Archive([FOLDER / name])
        whole = find_sites(archive, [None] * 3)[0].read(archive, ALL_TIME)
        rate_hz, length = whole.data.rate_hz, round(180 * whole.data.rate_hz)
        for first in rng.integers(whole.data.samples.shape[1] - length, size=count):
            clean = whole.data.samples[:, first : first + length]
            machine_hz = next(hz for hz in np.exp(rng.uniform(0, np.log(18), 50)) if abs(np.log(hz / f0_hz)) > 0.25)
            spoilt = with_machine(
                with_traffic(clean, rate_hz, rng, rng.uniform(0.1, 0.5)),
                rate_hz,
                rng,
                rng.uniform(0.2, 0.6),
                machine_hz,
            )
            yield f0_hz, *(whole._replace(data=whole.data._replace(samples=each)) for each in (clean, spoilt))


def with_rejection(recording: Recording, window_seconds: float) -> float | None:
    """hvsrpy's frequency-domain window rejection. The peak is picked as ours are."""
    vertical, north, east = (hvsrpy.TimeSeries(each, 1 / recording.data.rate_hz) for each in recording.data.samples)
    windows = hvsrpy.preprocess(
        hvsrpy.SeismicRecording3C(north, east, vertical),
        hvsrpy.HvsrPreProcessingSettings(window_length_in_seconds=window_seconds),
    )
    smoothing = {"operator": "konno_and_ohmachi", "bandwidth": 40, "center_frequencies_in_hz": SETTINGS.frequencies_hz}
    hvsr = hvsrpy.process(
        windows,
        hvsrpy.HvsrTraditionalProcessingSettings(smoothing=smoothing, method_to_combine_horizontals="squared_average"),
    )
    hvsrpy.frequency_domain_window_rejection(hvsr)
    peak = Curve.of(hvsr.frequency, hvsr.mean_curve()[None]).first_peak()
    return peak and peak[0]


def answers(recording: Recording) -> tuple[dict[str, float | None], float]:
    """Each method's f0, and the uncertainty of ours."""

    def f0_hz(estimate: Estimate) -> float | None:
        return estimate.resonance and estimate.resonance.peak.frequency_hz

    found = analyse(recording, SETTINGS, apart=False).combined
    unclustered = Curve.of(SETTINGS.frequencies_hz, found.ratios).first_peak()
    with warnings.catch_warnings(action="ignore"):
        lengths = SETTINGS.classical_window_seconds, SETTINGS.lengths[1]
        rejecting = {f"hvsrpy, {each:g} s": with_rejection(recording, each) for each in lengths}
    return {
        "SOM": f0_hz(found.som),
        "classical": f0_hz(found.classical),
        **rejecting,
        "short windows, all": unclustered and unclustered[0],
    }, found.som.resonance.uncertainty_hz if found.som.resonance else 0


def main(count: int = 50) -> None:
    errors, covered = defaultdict(list), defaultdict(list)
    for f0_hz, *recordings in cuts(count):
        for kind, recording in zip(("as recorded", "spoilt"), recordings, strict=True):
            found, uncertainty_hz = answers(recording)
            covered[kind].append(abs((found["SOM"] or 0) - f0_hz) <= 2 * uncertainty_hz)
            for method, hz in found.items():
                errors[kind, method].append(min(1, abs(np.log(hz / f0_hz))) if hz else 1)  # no peak is as bad as any
    for (kind, method), each in errors.items():
        print(
            f"{kind:12} {method:19} median {np.median(each):5.1%}, mean {np.mean(each):5.1%}, within 10 %: {np.mean(np.array(each) < 0.1):4.0%} of {len(each)}"
        )
    print(
        "The reference is within twice the uncertainty:",
        {kind: f"{np.mean(each):.0%}" for kind, each in covered.items()},
    )
    commands = {"tremorwatch hvsr": ["-m", "tremorwatch", "hvsr"], "hvsrpy": ["-c", PEER]}
    seconds, _ = race(
        {
            name: lambda each=each: subprocess.run(
                [sys.executable, *each, FOLDER / HOUR_LONG], check=True, capture_output=True
            )
            for name, each in commands.items()
        }
    )
    print("An hour's record, from start to exit:", ", ".join(f"{name} {took:.1f} s" for name, took in seconds.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
