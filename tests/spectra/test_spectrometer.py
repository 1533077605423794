import numpy as np
import pytest
from obspy.signal.konnoohmachismoothing import konno_ohmachi_smoothing_window
from scipy import signal

from tremorwatch.errors import SettingsError
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.spectra.spectrometer import Spectrometer, normalise


def windows(rate_hz, seconds=20):
    count = round(seconds * rate_hz)
    return np.random.default_rng(0).normal(0, 50, (3, count)) + 0.01 * np.arange(count)


@pytest.mark.parametrize("rate_hz", [40, 100, 75.19])
@pytest.mark.parametrize(
    ("taper", "window"), [("hann", "hann"), ("hamming", "hamming"), ("tukey", ("tukey", 0.1)), ("none", "boxcar")]
)
@pytest.mark.parametrize(("detrend", "scipy_detrend"), [("linear", "linear"), ("mean", "constant"), ("none", False)])
def test_welch_agrees_with_scipy(rate_hz, taper, window, detrend, scipy_detrend):
    spectrometer = Spectrometer(SpectrumSettings(taper=taper, detrend=detrend), rate_hz)
    hertz, expected = signal.welch(windows(rate_hz), rate_hz, window, round(10 * rate_hz), detrend=scipy_detrend)
    np.testing.assert_allclose(spectrometer.fft_frequencies_hz, hertz)
    np.testing.assert_allclose(spectrometer.power_density(windows(rate_hz)), expected, rtol=1e-3, atol=1e-6)


def test_the_plain_fft_agrees_with_scipy_despite_a_huge_offset():
    settings = SpectrumSettings(
        method="fft", window_seconds=12.8, konno_ohmachi_bandwidth=0, band_hz=(1 / 12.8, 15), bin_hz=1 / 12.8
    )
    spectrometer, samples = Spectrometer(settings, 40), windows(40, 12.8) + 2e9
    expected = np.sqrt(signal.periodogram(samples, 40, "hann", detrend="linear")[1][:, 1:193])
    np.testing.assert_allclose(spectrometer.amplitudes(spectrometer.power_density(samples)), expected, rtol=1e-3)


@pytest.mark.parametrize(("smoothed", "power"), [("amplitude", 1), ("power", 2)])
def test_smoothing_agrees_with_obspy(smoothed, power):
    settings = SpectrumSettings(konno_ohmachi_bandwidth=40, smoothed=smoothed)
    spectrometer = Spectrometer(settings, 75.19)
    hertz, density = signal.welch(windows(75.19), 75.19, nperseg=752, detrend="linear")
    weights = np.array(
        [konno_ohmachi_smoothing_window(hertz, centre, 40, normalize=True) for centre in settings.frequencies_hz]
    )
    expected = (np.sqrt(density) ** power @ weights.T) ** (1 / power)
    np.testing.assert_allclose(spectrometer.amplitudes(spectrometer.power_density(windows(75.19))), expected, rtol=1e-4)


def test_the_same_ground_gives_the_same_spectrum_at_any_rate():
    def spectrum(rate_hz):
        times = np.arange(round(20 * rate_hz)) / rate_hz
        spectrometer = Spectrometer(SpectrumSettings(), rate_hz)
        ground = np.sin(2 * np.pi * 2.3 * times) + 0.5 * np.sin(2 * np.pi * 9.1 * times)
        return normalise(spectrometer.amplitudes(spectrometer.power_density(ground[None])), "max")

    np.testing.assert_allclose(spectrum(75.19), spectrum(100), atol=0.01)


def test_normalisation():
    np.testing.assert_allclose(normalise(np.array([[1.0, 3]]), "sum"), [[0.25, 0.75]])
    np.testing.assert_allclose(normalise(np.array([[1.0, 4]]), "max"), [[0.25, 1]])


def test_the_band_narrows_below_nyquist():
    assert SpectrumSettings().narrowed_for(20).band_hz == (1, 8)
    assert SpectrumSettings().narrowed_for(40).band_hz == (1, 15)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [({"band_hz": (5, 1)}, "is empty"), ({"band_hz": (0.01, 5)}, "cannot resolve"), ({"bin_hz": 1e-9}, "2048 bins")],
)
def test_impossible_settings_are_explained(changes, complaint):
    with pytest.raises(SettingsError, match=complaint):
        SpectrumSettings().overridden(changes)
