"""Prometheus metrics, read at each scrape. A blind channel's readings are left out, so as not to look current."""

from collections.abc import Iterable, Iterator

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from tremorwatch import __version__
from tremorwatch.errors import StoreError
from tremorwatch.service.observer import Observer
from tremorwatch.service.schemas import CURRENT_STATUSES, ChannelState, VolcanoState
from tremorwatch.service.shard import API_ONLY
from tremorwatch.times import SECOND, parse_time

_PLACE = ["volcano", "channel"]
_READINGS = {
    "regime": ("regime", "The id of the confirmed regime."),
    "bmu": ("bmu", "The node that best matches the last spectrum."),
    "bmu_error": ("bmu_error", "The dissimilarity of the last spectrum to its best matching unit."),
    "bmu_error_median": ("bmu_error_median", "The median BMU error of the last five minutes."),
    "bmu_error_threshold": ("bmu_error_threshold", "The median BMU error above which spectra are unfamiliar."),
    "largest_node": ("largest_node", "The node with most hits in the group."),
    "moment_of_inertia": ("moment_of_inertia", "The mean distance of the group's hits from their centre, in nodes."),
    "concentration": ("concentration_ratio", "How concentrated the group's hits are, from 0 to 1."),
    "outlier_score": ("outlier_score", "The largest change in any band, as a share of its threshold."),
    "rsam": ("rsam", "RMS amplitude at 1-5 Hz, in the units of the samples."),
    "rsam_metres_per_second": ("rsam_meters_per_second", "RMS ground velocity at 1-5 Hz."),
    "dsar": ("dsar_ratio", "Displacement at 4.5-8 Hz over that at 8-16 Hz."),
    "frequency_index": ("frequency_index", "log10 of the mean amplitude at 5-10 Hz over that at 1-2.5 Hz."),
    "dominant_frequency_hz": ("dominant_frequency_hertz", "The strongest frequency in the model's band."),
}

Counts = list[tuple[list[str | None], int]]
Rows = Iterable[tuple[list[str], float]]


def registry_for(observer: Observer) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_DaemonCollector(observer))
    ProcessCollector(registry=registry)
    return registry


class _DaemonCollector(Collector):
    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def collect(self) -> Iterator[Metric]:
        observer = self._observer
        yield from _process_metrics(observer)
        try:
            channels, volcanoes, counts = self._own_part()
        except StoreError:
            channels, volcanoes, counts = [], [], None
        writable = counts is not None and not observer.outbox.failing
        yield _gauge("redis_up", "Whether Redis can be read and written.", [], [([], writable)])
        yield from _health_metrics(channels)
        yield from _reading_metrics([channel for channel in channels if channel.status in CURRENT_STATUSES])
        yield from _alert_metrics(channels, volcanoes, counts or [])

    def _own_part(self) -> tuple[list[ChannelState], list[VolcanoState], Counts | None]:
        """So that no series comes twice from the daemons of one network."""
        crew, view = self._observer.crew, self._observer.view
        own = view.config.volcano if crew.plan.shard == API_ONLY else [] if crew.is_standing_by else crew.plan.volcanoes
        names = {volcano.name for volcano in own}
        channels = view.channels([channel.id for volcano in own for channel in volcano.channel])
        return (
            channels,
            [volcano for volcano in view.volcanoes(channels) if volcano.name in names],
            [(labels, count) for labels, count in view.reader.alert_counts() if labels[0] in names],
        )


def _process_metrics(observer: Observer) -> Iterator[Metric]:
    feeds = [([str(feed.config.address)], feed) for feed in observer.crew.feeds]
    yield _gauge("build_info", "The version of tremorwatch.", ["version"], [([__version__], 1)])
    yield _gauge(
        "seedlink_connected",
        "Whether the server is connected.",
        ["server"],
        ((at, feed.connected) for at, feed in feeds),
    )
    yield _counter(
        "seedlink_connections", "Connections made.", ["server"], ((at, feed.connections) for at, feed in feeds)
    )
    records = (([*at, fate], count) for at, feed in feeds for fate, count in feed.records.items())
    yield _counter("seedlink_records", "Records received, by what became of them.", ["server", "outcome"], records)
    queued = observer.crew.worker.packets.qsize() if observer.crew.worker else 0
    yield _gauge("queued_packets", "Packets waiting for the worker.", [], [([], queued)])
    yield _gauge("pending_results", "Readings and alerts waiting for Redis.", [], [([], observer.outbox.size)])
    targets = [([notifier.target.name], notifier) for notifier in observer.crew.notifiers]
    outcomes = (([*at, outcome], count) for at, each in targets for outcome, count in each.outcomes.items())
    yield _counter(
        "notifications", "Alerts for a target, by outcome; `failed` counts tries.", ["target", "outcome"], outcomes
    )
    yield _gauge(
        "notifications_waiting", "Alerts not yet sent.", ["target"], ((at, len(each.waiting)) for at, each in targets)
    )
    yield _gauge(
        "notifier_up", "Whether the last try worked.", ["target"], ((at, not each.failing) for at, each in targets)
    )
    yield _gauge(
        "standby", "Whether another daemon owns this one's channels.", [], [([], observer.crew.is_standing_by)]
    )
    reloaded = observer.reload_error is None
    yield _gauge("config_last_reload_successful", "Whether the last reload worked.", [], [([], reloaded)])


def _health_metrics(channels: list[ChannelState]) -> Iterator[Metric]:
    places = [([channel.volcano, channel.id], channel) for channel in channels]
    yield _gauge(
        "channel_up", "Whether the channel's status is ok.", _PLACE, ((at, each.status == "ok") for at, each in places)
    )
    yield _gauge(
        "channel_status",
        "1 for the channel's status.",
        [*_PLACE, "status"],
        (([*at, each.status], 1) for at, each in places),
    )
    yield _gauge(
        "model_info", "The model in use.", [*_PLACE, "model"], (([*at, each.model or ""], 1) for at, each in places)
    )
    times = ((at, parse_time(each.time) / SECOND) for at, each in places if each.time)
    yield _gauge("last_window_timestamp_seconds", "The end of the last sound window.", _PLACE, times)
    latencies = ((at, each.latency_seconds) for at, each in places if each.latency_seconds is not None)
    yield _gauge("data_latency_seconds", "From the end of the last sound window to now.", _PLACE, latencies)
    yield _gauge(
        "channel_silenced", "Whether notices are silenced.", _PLACE, ((at, bool(each.silence)) for at, each in places)
    )
    faults = (([*at, fault], count) for at, each in places for fault, count in each.faults.items())
    yield _counter("data_faults", "Dirty packets and windows.", [*_PLACE, "fault"], faults)


def _reading_metrics(channels: list[ChannelState]) -> Iterator[Metric]:
    places = [([channel.volcano, channel.id], channel) for channel in channels]
    for field, (name, description) in _READINGS.items():
        yield _gauge(
            name,
            description,
            _PLACE,
            ((at, value) for at, each in places if (value := getattr(each, field)) is not None),
        )
    centres = (
        ([*at, axis], value)
        for at, each in places
        for axis, value in zip("xy", each.centre_of_mass or (), strict=False)
    )
    yield _gauge("centre_of_mass", "The centre of the group's hits on the map.", [*_PLACE, "axis"], centres)
    shares = (([*at, regime], share) for at, each in places for regime, share in (each.regime_shares or {}).items())
    yield _gauge("regime_share_ratio", "Each regime's share of the group.", [*_PLACE, "regime"], shares)


def _alert_metrics(channels: list[ChannelState], volcanoes: list[VolcanoState], counts: Counts) -> Iterator[Metric]:
    places: list[ChannelState | VolcanoState] = [*channels, *volcanoes]
    alerts = [alert for each in places for alert in each.active_alerts]
    active = (([alert.volcano or "", alert.channel or "", alert.kind, alert.severity], 1) for alert in alerts)
    yield _gauge("alert_active", "1 for each alert in force.", [*_PLACE, "kind", "severity"], active)
    # Prometheus cannot see a counter's first step unless it was there at 0 before.
    unmoved = {(each.volcano, each.id, "regime_change", "raised", "info"): 0 for each in channels}
    counted = {tuple(label or "" for label in labels): count for labels, count in counts}
    totals = ((list(labels), count) for labels, count in (unmoved | counted).items())
    yield _counter("alerts", "Alerts ever written to Redis.", [*_PLACE, "kind", "state", "severity"], totals)
    able = (([each.name], len(each.stations_able_to_vote)) for each in volcanoes)
    yield _gauge("network_stations_able_to_vote", "Stations that could vote at the last count.", ["volcano"], able)
    alarmed = (([each.name], len(each.stations_alarmed)) for each in volcanoes)
    yield _gauge("network_stations_alarmed", "Stations that were alarmed at the last count.", ["volcano"], alarmed)


def _gauge(name: str, description: str, labels: list[str], rows: Rows) -> Metric:
    return _filled(GaugeMetricFamily(f"tremorwatch_{name}", description, labels=labels), rows)


def _counter(name: str, description: str, labels: list[str], rows: Rows) -> Metric:
    return _filled(CounterMetricFamily(f"tremorwatch_{name}", description, labels=labels), rows)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, rows: Rows) -> Metric:
    for labels, value in rows:
        family.add_metric(labels, float(value))
    return family
