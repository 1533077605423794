"""Replaying a channel or a network, and what comes of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tremorwatch import account
from tremorwatch.arrays import Samples
from tremorwatch.library.arguments import Changes, PathName, Source, Time, archive_of, nested, span_of
from tremorwatch.library.drawing import as_text, axes_for
from tremorwatch.library.network import Network, ReplayInput, model_of
from tremorwatch.library.reporting import accounted, write_report
from tremorwatch.library.running import Result, run_channels, with_verdicts
from tremorwatch.library.tables import Records, Rows, Shown, Table, dates_of
from tremorwatch.model.model import Model
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.readings_csv import columns_for
from tremorwatch.monitor.settings import Rules
from tremorwatch.parallel import Workers
from tremorwatch.times import MINUTE, Span, describe_duration
from tremorwatch.waveforms.inventory import Metadata

_PANELS = ("outlier_score", "moment_of_inertia", "bmu_error_median", "rsam")
_DOTTED = ("regime", "bmu", "largest_node", "centre_of_mass_x", "centre_of_mass_y")  # they jump


class Alerts(Records[Alert]):
    """A list of alerts, as `replay --json` prints them. `alerts["time"]` is a column; so is `alerts["notice"]`."""

    _FIELDS = ("time", "onset", "volcano", "channel", "kind", "state", "severity", "notice", "message", "id")
    _TIMES = ("time", "onset")

    def _value(self, item: Alert, name: str) -> Any:
        return item.evidence.get("notice") if name == "notice" else getattr(item, name)

    def _facts(self) -> list[tuple[str, str]]:
        alarms, told = sum(each.is_alarm for each in self), sum(each.is_told_of_the_ground for each in self)
        return [("Alerts", f"{len(self)}, of which {alarms} are alarms; people would be told {told} time(s)")]

    def _tables(self) -> list[Rows]:
        return [self.table.head(("time", "channel", "kind", "state", "severity", "message"))] if self else []


class Replay(Shown):
    """What `replay` and `replay_network` return.

    Attributes:
        alerts: In order of time.
        readings: A row for each spectrum, with the columns of `replay --csv`. docs/alerts.md defines them.
        input: What was read and what was left out.
    """

    def __init__(self, network: ReplayInput, span: Span, jobs: int) -> None:
        results = run_channels(network, span, Workers(jobs), keeps_log=True, keeps_columns=True)
        self.alerts = Alerts(with_verdicts(network, results, span))
        self.readings = _readings(results, [each.model for each in network.channels])
        self.input = account.current()
        self._archive, self._watched = network.archive, sum(each.watched for each in results)
        self._logs = [each.log for each in results if each.log is not None]

    def to_pandas(self) -> Any:
        """The readings as a `pandas.DataFrame`."""
        return self.readings.to_pandas()

    def plot(self, ax: Any = None, columns: str | Sequence[str] = _PANELS) -> Any:
        """Draw columns of the readings against time, a line for each channel. Alarms are shaded.

        `ax` is Matplotlib axes, or several; each gets one of `columns`, in order. Returns the axes.
        """
        from tremorwatch.reports import style
        from tremorwatch.reports.replay import alarmed_spans

        names = [columns] if isinstance(columns, str) else list(columns)
        ax = axes_for(ax, len(names), (9, 1 + 1.4 * len(names)))
        panels, end = np.ravel(ax), int(self.readings["time"].view(np.int64).max(initial=0))
        for axes, name in zip(panels, names, strict=False):
            for log in self._logs:
                own = self.readings["channel"] == log.channel
                times, longest = self.readings["time"][own].view(np.int64), MINUTE + log.model.recipe.spectrum.step
                look = {"linestyle": "", "marker": ".", "markersize": 2} if name in _DOTTED else {"linewidth": 0.9}
                axes.plot(
                    *style.with_gaps(times, self.readings[name][own], longest), label=as_text(log.channel), **look
                )
            for span in alarmed_spans(self.alerts, end):
                axes.axvspan(*style.dates(span), color=style.ALARM, alpha=0.16, linewidth=0)
            axes.set_ylabel(name.replace("_", " ").replace("bmu", "BMU").replace("rsam", "RSAM"))
            style.time_axis(axes, most_ticks=8)
            if axes is not panels[-1]:
                axes.set_xlabel("")
                axes.xaxis.get_offset_text().set_visible(False)
        if len(self._logs) > 1:
            panels[0].legend(loc="upper left", frameon=False)
        return ax

    def report(self, path: PathName) -> None:
        """Write the HTML file of `replay --report`."""
        from tremorwatch.reports.replay import replay_report

        write_report(path, lambda: replay_report(self._logs, self.alerts, self._archive))

    def _facts(self) -> list[tuple[str, str]]:
        readings = f"{len(self.readings)}, in {describe_duration(self._watched)} of usable data"
        return [("Readings", readings), *self.alerts._facts()]

    def _tables(self) -> list[Rows]:
        return self.alerts._tables()


@accounted()
def replay(
    source: Source,
    model: Model | PathName,
    start: Time = None,
    end: Time = None,
    *,
    channel: str | None = None,
    inventory: Metadata | None = None,
    sensitivity: str | float | None = None,
    settings: Changes = None,
    jobs: int = 1,
) -> Replay:
    """Run the daemon's engine over past data of one channel, as `tremorwatch replay --model` does.

    Args:
        source: An ObsPy `Stream` or `Trace`, or a file, glob, folder or SDS root, or a list of those.
        model: From `train` or `load_model`, or its file.
        start, end: Text, `datetime` or `UTCDateTime`; UTC unless they name a zone. By default, all the data.
        channel: An id or a pattern. By default, the one that the model was trained on.
        inventory: An ObsPy `Inventory` or a StationXML file, for `rsam_metres_per_second`.
        sensitivity: "low", "normal", "high", or a number that divides the thresholds.
        settings: Changes to the rules, like `{"outlier.clear_minutes": 30}`. docs/alerts.md lists the keys.
        jobs: How many cores to use. The result is the same.

    >>> import tremorwatch
    >>> stream = tremorwatch.examples.volcano().select(station="SYN1")
    >>> model = tremorwatch.train(stream, end="2025-01-01T06:00")
    >>> result = tremorwatch.replay(stream, model, start="2025-01-01T06:00")
    >>> [alert.time[11:16] for alert in result.alerts if alert.is_told_of_the_ground]  # degassing, and tremor
    ['07:10', '08:36']
    >>> bool(result.readings["outlier_score"][-1] < 1)
    True
    """
    span, rules = span_of(start, end), Rules().overridden(nested(settings, sensitivity=sensitivity), "the rules")
    loaded = model_of(model)
    return Replay(ReplayInput.of_channel(archive_of(source, span), loaded, channel, rules, inventory), span, jobs)


@accounted()
def replay_network(
    source: Source,
    network: Network,
    start: Time = None,
    end: Time = None,
    *,
    volcano: str = "Volcano",
    inventory: Metadata | None = None,
    sensitivity: str | float | None = None,
    settings: Changes = None,
    jobs: int = 1,
) -> Replay:
    """Replay several channels and their volcano's verdict, as `tremorwatch replay --config` does.

    Args:
        source, start, end, inventory, sensitivity: As for `replay`.
        network: A daemon's configuration file. Or the models of one volcano: a list, or a dictionary by channel id.
        volcano: Its name, if no configuration gives one.
        settings: Changes to the rules. With models, also to the verdict, like `{"network.stations": 2}`.
        jobs: How many processes share the channels.

    >>> import tremorwatch
    >>> stream = tremorwatch.examples.volcano()
    >>> models = [tremorwatch.train(trace, end="2025-01-01T06:00") for trace in stream]
    >>> result = tremorwatch.replay_network(stream, models, start="2025-01-01T08:00", end="2025-01-01T09:00")
    >>> [alert.evidence["signal"] for alert in result.alerts if alert.is_told_of_the_ground][-1]
    'tremor'
    """
    span, changes = span_of(start, end), nested(settings, sensitivity=sensitivity)
    return Replay(ReplayInput.of_network(archive_of(source, span), network, changes, volcano, inventory), span, jobs)


def _readings(results: Sequence[Result], models: Sequence[Model]) -> Table:
    names = columns_for(models)
    parts = [_columns(each, model, names) for each, model in zip(results, models, strict=False) if each.columns]
    columns = {name: np.concatenate([part[name] for part in parts] or [np.empty(0)]) for name in names}
    return Table(columns | {"time": dates_of(columns["time"])})


def _columns(result: Result, model: Model, names: Sequence[str]) -> dict[str, Samples]:
    def column(name: str) -> Samples:
        return np.concatenate([part.get(name, np.full(len(part["time"]), np.nan)) for part in result.columns])

    columns = {name: column(name) for name in names}
    count, regime_names = len(columns["time"]), np.full(len(columns["time"]), "", dtype=object)
    for regime in model.regimes:
        regime_names[columns["regime"] == regime.id] = regime.name
    texts = {"channel": str(result.channel), "model": model.hash}
    return (
        columns | {"regime_name": regime_names} | {name: np.full(count, text, object) for name, text in texts.items()}
    )
