import numpy as np
import obspy
import pytest

from tests.records import ORIGIN, noise, with_samples
from tremorwatch.errors import SettingsError
from tremorwatch.model.stream import SpectrumStream
from tremorwatch.spectra.measures import Measures
from tremorwatch.spectra.settings import SpectrumSettings
from tremorwatch.waveforms.response import Response


def measures(packet, response=None, settings=None):
    batches = SpectrumStream(settings or SpectrumSettings(), response).push(packet)
    return Measures(*np.concatenate([batch.spectra.measures for batch in batches]).mean(axis=0))


def tones(rate_hz=100, channel="XX.A..HHZ", **amplitudes):
    times = np.arange(60 * rate_hz) / rate_hz
    samples = sum(size * np.sin(2 * np.pi * float(name[2:]) * times) for name, size in amplitudes.items())
    return with_samples(noise(60, rate_hz, ORIGIN, channel=channel), samples)


def test_measures_of_pure_tones():
    found = measures(tones(hz2=100, hz6=30, hz12=20))
    assert found.rsam == pytest.approx(100 / np.sqrt(2), rel=1e-3)
    assert found.dsar == pytest.approx((30 / 6) / (20 / 12), rel=1e-3)
    assert found.frequency_index == pytest.approx(np.log10((30 / 5) / (100 / 1.5)), abs=0.01)
    assert found.dominant_frequency_hz == pytest.approx(2)
    assert np.isnan(found.rsam_metres_per_second)


def test_rsam_agrees_with_an_obspy_band_pass():
    packet = noise(1800)
    trace = obspy.Trace(packet.samples.astype(float), {"sampling_rate": packet.rate_hz})
    assert measures(packet).rsam == pytest.approx(
        trace.filter("bandpass", freqmin=1, freqmax=5, corners=8).std(), rel=0.02
    )


def test_measures_beyond_the_rate_are_absent_not_wrong():
    found = measures(noise(60, 20), settings=SpectrumSettings().narrowed_for(20))
    assert np.isnan([found.dsar, found.frequency_index]).all()
    assert found.rsam > 0


def test_stationxml_gives_ground_velocity(tmp_path):
    inventory = obspy.read_inventory()
    inventory.write(tmp_path / "station.xml", "STATIONXML")
    packet = tones(channel="BW.RJOB..EHZ", hz1=0, hz2=1000)
    trace = obspy.Trace(packet.samples, {"network": "BW", "station": "RJOB", "channel": "EHZ", "sampling_rate": 100})
    trace.stats.starttime = obspy.UTCDateTime(ns=ORIGIN)
    expected = trace.remove_response(inventory, "VEL", pre_filt=(0.5, 1, 5, 6)).data[1000:-1000].std()
    found = measures(packet, Response(tmp_path / "station.xml", packet.channel))
    assert found.rsam_metres_per_second == pytest.approx(expected, rel=0.01)
    with pytest.raises(SettingsError, match="no response to ground motion for XX"):
        Response(tmp_path / "station.xml", "XX.A..HHZ")
