"""The names at the top of the package, against the commands."""

import csv
import json
import pickle
from datetime import UTC, datetime

import matplotlib
import numpy as np
import obspy
import pandas
import pytest
from matplotlib.figure import Figure

import tremorwatch
from tests.processes import json_lines
from tests.processes import tremorwatch as command
from tests.records import CHANNEL, ORIGIN, between, story
from tremorwatch import TremorwatchError, TremorwatchWarning, examples
from tremorwatch.library.arguments import nested, time_of
from tremorwatch.library.network import model_of

pytestmark = pytest.mark.filterwarnings("ignore::tremorwatch.TremorwatchWarning")
FEW_TREES = {"trees": 30}


def drawn(result, **options):
    axes = Figure().subplots()
    assert result.plot(axes, **options) is axes
    axes.figure.draw_without_rendering()
    return axes


def test_a_merged_stream_with_a_gap_gives_the_model_alerts_and_readings_of_the_commands(story_file, tmp_path):
    stream, start = obspy.read(story_file), obspy.UTCDateTime(ns=ORIGIN)
    stream = stream.slice(endtime=start + 1200) + stream.slice(start + 1500, start + 4 * 3600)
    stream.write(tmp_path / "gappy.mseed")
    before = stream.merge().copy()
    assert np.ma.is_masked(stream[0].data)

    with pytest.warns(TremorwatchWarning, match="training data is thin"):
        model = tremorwatch.train(stream, end=start + 7200)
    model.save(tmp_path / "model.npz")
    trained = command(
        "train", tmp_path / "gappy.mseed", "--end", "2024-03-01T08:00Z", "--out", tmp_path / "m.npz", "--json"
    )
    assert json.loads(trained.stdout)["hash"] == model.hash == tremorwatch.load_model(tmp_path / "model.npz").hash

    result = tremorwatch.replay(stream[0], model)
    done = command(
        "replay", tmp_path / "gappy.mseed", "--model", tmp_path / "m.npz", "--json", "--csv", tmp_path / "r.csv"
    )
    assert [alert.model_dump() for alert in result.alerts] == json_lines(done.stdout)
    assert "outlier" in result.alerts["kind"]
    rows = list(csv.DictReader((tmp_path / "r.csv").open()))
    assert result.readings.columns == list(rows[0])
    for name in result.readings:
        cells, column = [row[name] for row in rows], result.readings[name]
        if column.dtype.kind in "fi":
            np.testing.assert_allclose(column, [float(each or "nan") for each in cells], rtol=1e-4, atol=1e-3)
        elif name != "time":
            assert column.tolist() == cells
    assert [f"{each}Z" for each in result.readings["time"].astype("M8[s]")] == [row["time"] for row in rows]
    assert str(result.to_pandas()["time"].dt.tz) == "UTC"
    assert "gap: 1" in str(result.input)
    np.testing.assert_array_equal(stream[0].data, before[0].data)


def test_a_network_of_models_gives_the_alerts_of_its_configuration(network_folder, processes):
    models = {path.stem: path for path in sorted(network_folder.glob("*.npz"))}
    config, times = processes.config(1, models), ("2024-03-01T08:00Z", "2024-03-01T09:00Z")
    done = command(
        "replay", network_folder / "data", "--config", config, "--start", times[0], "--end", times[1], "--json"
    )
    stream = obspy.read(network_folder / "data" / "*")
    for network in config, models, list(models.values()):
        result = tremorwatch.replay_network(stream, network, *times, volcano="Synthetic")
        assert [alert.model_dump() for alert in result.alerts] == json_lines(done.stdout)
    assert "warning" in result.alerts["notice"]
    assert len(drawn(result).lines) == 3
    assert (
        not tremorwatch.replay_network(stream, models, *times, settings={"network.enabled": False})
        .alerts.to_pandas()
        .query("kind == 'network'")
        .size
    )


def test_results_show_and_draw_users_text_as_text_and_leave_the_style_alone(model, tmp_path):
    style, packet = dict(matplotlib.rcParams), between(story(), 0, 70)
    model = model_of(model.relabelled(2, {"name": r"<b>$\oops$"}))
    trace = obspy.Trace(packet.samples, {"sampling_rate": 50, "starttime": obspy.UTCDateTime(ns=ORIGIN)})
    trace.id = CHANNEL
    result = tremorwatch.replay(trace, model)
    for shown in model, result, result.alerts:
        assert "&lt;b&gt;" in shown._repr_html_()
        assert "<b>" in repr(shown)
    assert "Read 70 minutes" in repr(result)
    assert drawn(model).get_legend()
    assert drawn(result, columns="rsam").get_ylabel() == "RSAM"
    result.report(tmp_path / "r.html")
    assert "<img" in (tmp_path / "r.html").read_text()
    assert {key for key in style if key != "backend" and style[key] != matplotlib.rcParams[key]} == set()
    assert pickle.loads(pickle.dumps(result)).alerts == result.alerts


def test_evaluation_gives_a_table_and_a_figure(model):
    packet = between(story(), 100, 200)
    trace = obspy.Trace(packet.samples, {"sampling_rate": 50, "starttime": obspy.UTCDateTime(ns=packet.start)})
    result = tremorwatch.evaluate(trace, model, episodes=["2024-03-01T08:30Z/2024-03-01T09:20Z"])
    assert 0 < result.table["tremorwatch_delay_minutes"][0] < 10
    assert len(drawn(result).lines) == 2


def test_events_go_to_a_catalog_and_come_back_as_labels():
    stream, labels = examples.events()
    model = tremorwatch.train_events(pandas.DataFrame(labels), stream, settings=FEW_TREES)
    events = tremorwatch.classify_events(stream, model, settings={"least_confidence": 0})
    starts = np.array([each.datetime for each in labels["start"]], dtype="M8[ns]")
    assert events["label"][np.abs(events["start"] - starts[:, None]).argmin(axis=1)].tolist() == labels["label"]
    assert len(drawn(events).lines) == 2
    scores = tremorwatch.evaluate_events(events.to_catalog(), stream, folds=2, settings=FEW_TREES)
    assert scores.table["label"].tolist() == events["label"].tolist()
    assert drawn(scores).get_title() == f"Kappa {scores.kappa:.2f}"


def test_a_site_from_a_stream_is_the_site_from_its_file(tmp_path):
    stream = examples.site(4)
    stream.write(tmp_path / "site.mseed")
    result = tremorwatch.site_resonance(stream, band_hz=(1, 15), settings={"step_seconds": 5})
    done = command("hvsr", tmp_path / "site.mseed", "--band", 1, 15, "--set", "step_seconds=5", "--json")
    assert json.loads(done.stdout)["f0_hz"] == result.f0_hz == pytest.approx(4, rel=0.05)
    assert result.curves["frequency_hz"][result.curves["som"].argmax()] == result.f0_hz
    assert drawn(result).get_ylabel() == "H/V"


def test_an_array_from_a_stream_and_an_inventory_is_that_from_files(tmp_path):
    stream, inventory = examples.array()
    stream.select(channel="HHZ").write(tmp_path / "array.mseed")
    inventory.write(tmp_path / "array.xml", "STATIONXML")
    beams = tremorwatch.fk(stream, inventory, (1.4, 1.6))
    done = command(
        "wavefield", "fk", tmp_path / "array.mseed", "--stations", tmp_path / "array.xml", "--band", 1.4, 1.6, "--json"
    )
    assert json.loads(done.stdout)["strongest"] == beams.summary["strongest"]
    assert len(drawn(beams).collections[0].get_offsets()) == len(beams.to_pandas())
    patterns = tremorwatch.discover_patterns(stream[:3], band_hz=(1, 8), clusters=2)
    patterns.save(tmp_path / "patterns.npz")
    again = tremorwatch.find_patterns(stream[:3], tmp_path / "patterns.npz")
    assert again.windows["cluster"].tolist() == patterns.to_pandas()["cluster"].tolist()
    assert drawn(patterns, in_time=True).get_ylabel() == "Cluster"


def test_the_map_by_itself_forgives_a_shifted_peak_only_with_wcc():
    peaks = np.eye(30)[[5, 20]].repeat(50, axis=0) * np.repeat([1, 0.5], 50)[:, None]
    shifted = np.eye(30)[[6]]
    for similarity, is_first in ("wcc", True), ("euclidean", False):
        som = tremorwatch.SOM(4, 4, similarity=similarity, toroidal=False).fit(pandas.DataFrame(peaks))
        nearest = som.code_vectors[som.predict(shifted)[0]]
        assert (nearest[5] > 0.9) == is_first
    assert som.transform(shifted).shape == (1, 2)
    assert som.u_matrix.shape == (4, 4)
    assert drawn(som).collections


def test_times_and_settings_in_their_forms():
    forms = "2024-03-01T07:00+01:00", datetime(2024, 3, 1, 6, tzinfo=UTC), obspy.UTCDateTime(2024, 3, 1, 6)
    assert set(map(time_of, [*forms, np.datetime64("2024-03-01T06"), pandas.Timestamp("2024-03-01 06:00")])) == {ORIGIN}
    assert nested({"a.b": 1, "a": {"c": 2}}, d=3, e=None) == {"a": {"b": 1, "c": 2}, "d": 3}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tremorwatch.train(np.zeros(9)), "Give an ObsPy Stream or Trace"),
        (lambda: tremorwatch.train(obspy.Stream()), "no waveforms in the stream"),
        (lambda: tremorwatch.train(obspy.read(), start=5), "is not a time"),
        (lambda: tremorwatch.train(obspy.read(), exclude=("2020-01-01", "2020-01-02")), "is not a span"),
        (lambda: tremorwatch.train(obspy.read(), settings={"grid.row": 3}), "Did you mean 'rows'"),
        (lambda: tremorwatch.train(obspy.read(), band_hz=(1, 9), settings={"spectrum.band_hz": (1, 8)}), "set twice"),
        (lambda: tremorwatch.replay(obspy.read(), obspy.read()), "A Stream is no model"),
        (lambda: tremorwatch.replay_network(obspy.read(), []), "one model for each channel"),
        (lambda: tremorwatch.train_events({"label": ["a"]}, obspy.read()), "columns start and label"),
        (lambda: tremorwatch.SOM().predict([[1]]), "Call fit"),
        (lambda: tremorwatch.SOM(2, 2).fit([[1, 2]]).predict([[1]]), "rows of 2 numbers"),
        (lambda: tremorwatch.SOM().fit(np.ma.masked_equal([[1, 2], [0, 1]], 0)), "first being row 1"),
        (lambda: tremorwatch.SOM(similarity="cosine"), "'euclidean', 'pearson' or 'wcc'"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(TremorwatchError, match=message):
        call()
