"""The six features of Curilem et al. (2014, table 2), and the preparation of the signal that all features share."""

from fractions import Fraction
from functools import cache

import numpy as np
from scipy import fft, signal

from tremorwatch.arrays import Floats
from tremorwatch.waveforms.packet import Packet

RATE_HZ = 50
PAPER_BAND_HZ = (0.5, 15.0)
PAPER_FEATURES = ("E4", "Ax", "An", "Ad", "Fn", "Mc")
_WAVELET, _LEVELS = "db5", 5
_LEAST_SAMPLES = 512  # for five levels of the wavelet


def prepared(waveform: Packet, band_hz: tuple[float, float]) -> Floats:
    """At 50 Hz, through a Butterworth band-pass of order 8, forwards and back."""
    ratio = Fraction(RATE_HZ / waveform.rate_hz).limit_denominator(max(100, round(waveform.rate_hz / 10)))
    samples = signal.resample_poly(signal.detrend(waveform.samples), ratio.numerator, ratio.denominator, padtype="line")
    return signal.sosfiltfilt(_band_pass(band_hz), samples, padlen=min(len(samples) - 1, 2 * RATE_HZ))


def paper_features(samples: Floats) -> dict[str, float]:
    """Of prepared samples. Amplitudes are absolute values."""
    amplitudes, analytic = np.abs(samples), signal.hilbert(samples)
    return {
        "E4": _wavelet_energy_percent(samples),
        "Ax": float(amplitudes.max()),
        "An": float(amplitudes.mean()),
        "Ad": float(np.median(amplitudes)),
        "Fn": _mean_of_highest_peaks_hz(samples),
        "Mc": float(np.abs(np.exp(1j * np.angle(analytic)).mean())),
    }


@cache
def _band_pass(band_hz: tuple[float, float]) -> Floats:
    return signal.butter(4, band_hz, "bandpass", fs=RATE_HZ, output="sos")


def _wavelet_energy_percent(samples: Floats) -> float:
    """In the fourth detail, which at 50 Hz spans 1.56 to 3.13 Hz."""
    import pywt  # an extra

    padded = np.pad(samples, (0, max(0, _LEAST_SAMPLES - len(samples))))
    energies = [np.square(level).sum() for level in pywt.wavedec(padded, _WAVELET, "zero", _LEVELS)]
    return float(100 * energies[-4] / sum(energies))


def _mean_of_highest_peaks_hz(samples: Floats, count: int = 5) -> float:
    spectrum = np.abs(fft.rfft(samples))
    peaks = signal.find_peaks(np.pad(spectrum, 1, constant_values=-1))[0] - 1
    return float(peaks[np.argsort(spectrum[peaks])[-count:]].mean() * RATE_HZ / len(samples))
