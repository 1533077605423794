"""Prometheus metrics, read at each scrape. A blind channel's readings are left out, so as not to look current."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from tremorwatch import __version__
from tremorwatch.config.file import VolcanoConfig
from tremorwatch.config.shard import API_ONLY
from tremorwatch.errors import StoreError
from tremorwatch.live.server_health import ServerHealth, by_server
from tremorwatch.live.status import DaemonStatus
from tremorwatch.monitor.alerts import Alert
from tremorwatch.state._episodes import is_only_recorded
from tremorwatch.state.schemas import CURRENT_STATUSES, ChannelState, NoticeRates, VolcanoState
from tremorwatch.times import SECOND, parse_time
from tremorwatch.web.exposition import counter, gauge, labels, merged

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
    "rise_db": ("rise_decibels", "The last minute's level, above the recent background."),
    "rsam": ("rsam", "RMS amplitude at 1-5 Hz, in the units of the samples."),
    "rsam_metres_per_second": ("rsam_meters_per_second", "RMS ground velocity at 1-5 Hz."),
    "reduced_displacement_cm2": ("reduced_displacement_cm2", "Reduced displacement, in square centimetres."),
    "dsar": ("dsar_ratio", "Displacement at 4.5-8 Hz over that at 8-16 Hz."),
    "frequency_index": ("frequency_index", "log10 of the mean amplitude at 5-10 Hz over that at 1-2.5 Hz."),
    "dominant_frequency_hz": ("dominant_frequency_hertz", "The strongest frequency in the model's band."),
}

_PART_CHANNELS = 50
_GIVING_WAY_SECONDS = 6  # a rush is over by then, and the rest fits in the ten that Prometheus waits

Counts = list[tuple[list[str | None], int]]
Places = list[tuple[str, ChannelState]]  # each channel with its labels

_OPERATING_SYSTEM = CollectorRegistry()
ProcessCollector(registry=_OPERATING_SYSTEM)


def metrics_text(observer: DaemonStatus) -> str:
    try:
        network, writable = list(_network_metrics(observer)), not observer.outbox.failing
    except StoreError:
        network, writable = [_metrics_of([], [], NoticeRates(volcanoes=[], channels=[]), [], [])], False
    families = [
        *_process_metrics(observer),
        gauge("redis_up", "Whether Redis can be read and written.", [("", writable)]),
        *merged(network),
        generate_latest(_OPERATING_SYSTEM).decode(),
    ]
    return "".join(families)


def _network_metrics(observer: DaemonStatus) -> Iterator[list[str]]:
    """A few volcanoes at a time, between the worker's rounds: side by side, a scrape would hold the results up."""
    view, worker, deadline = observer.view, observer.pipeline.worker, time.monotonic() + _GIVING_WAY_SECONDS
    alerts, events = _by_place(view.reader.alert_counts(), 0), _by_place(view.reader.event_counts(), 1)
    for number, volcanoes in enumerate(_in_parts(_own_volcanoes(observer))):
        if worker and number:
            worker.right_of_way.give_way(deadline)
        names, ids = [each.name for each in volcanoes], [channel.id for each in volcanoes for channel in each.channel]
        channels = view.channels(ids)
        yield _metrics_of(
            *(channels, view.volcanoes(channels, names), observer.notices.rates(volcanoes)),
            [count for name in names for count in alerts[name]],
            [count for channel in ids for count in events[channel]],
        )


def _metrics_of(
    channels: list[ChannelState], volcanoes: list[VolcanoState], rates: NoticeRates, alerts: Counts, events: Counts
) -> list[str]:
    places = [(labels(channel=each.id, volcano=each.volcano), each) for each in channels]
    return [
        *_health_metrics(places),
        *_model_metrics(places),
        *_reading_metrics([(at, each) for at, each in places if each.status in CURRENT_STATUSES]),
        *_alert_metrics(channels, volcanoes, alerts),
        *_notice_metrics(rates),
        *_event_metrics(places, events),
    ]


def _by_place(counts: Counts, label: int) -> defaultdict[str | None, Counts]:
    by_place = defaultdict(list)
    for count in counts:
        by_place[count[0][label]].append(count)
    return by_place


def _in_parts(volcanoes: Sequence[VolcanoConfig]) -> list[list[VolcanoConfig]]:
    """At least one."""
    parts: list[list[VolcanoConfig]] = [[]]
    for volcano in volcanoes:
        if sum(len(each.channel) for each in parts[-1]) >= _PART_CHANNELS:
            parts.append([])
        parts[-1].append(volcano)
    return parts


def _own_volcanoes(observer: DaemonStatus) -> Sequence[VolcanoConfig]:
    """So that no series comes twice from the daemons of one network."""
    pipeline = observer.pipeline
    if pipeline.plan.shard == API_ONLY:
        return observer.view.config.volcano
    return [] if pipeline.is_standing_by else pipeline.plan.volcanoes


def _process_metrics(observer: DaemonStatus) -> Iterator[str]:
    pipeline = observer.pipeline
    yield gauge("build_info", "The version of tremorwatch.", [(labels(version=__version__), 1)])
    yield from _server_metrics(by_server(pipeline.feeds))
    queued = pipeline.worker.queued if pipeline.worker else 0
    yield gauge("queued_packets", "Packets waiting for the worker.", [("", queued)])
    yield gauge("pending_results", "Readings and alerts waiting for Redis.", [("", observer.outbox.size)])
    targets = [(labels(target=notifier.target.name), notifier) for notifier in pipeline.notifiers]
    sent = ((f"{labels(outcome=fate)},{at}", count) for at, each in targets for fate, count in each.outcomes.items())
    yield counter("notifications", "Alerts for a target, by outcome; `failed` counts tries.", sent)
    yield gauge("notifications_waiting", "Alerts not yet sent.", ((at, len(each.waiting)) for at, each in targets))
    yield gauge("notifier_up", "Whether the last try worked.", ((at, not each.failing) for at, each in targets))
    yield gauge("standby", "Whether another daemon owns this one's channels.", [("", pipeline.is_standing_by)])
    reloaded = observer.reload_error is None
    yield gauge("config_last_reload_successful", "Whether the last reload worked.", [("", reloaded)])


def _server_metrics(healths: list[ServerHealth]) -> Iterator[str]:
    """One series a server, however many connections it has."""
    servers = [(labels(server=each.config.address), each) for each in healths]
    yield gauge("seedlink_connected", "Whether the server is connected.", ((at, x.connected) for at, x in servers))
    yield gauge("seedlink_flowing", "Whether new data is arriving.", ((at, x.is_flowing) for at, x in servers))
    made = ((at, sum(feed.connections for feed in each.feeds)) for at, each in servers)
    yield counter("seedlink_connections", "Connections made.", made)
    records = ((f"{labels(outcome=fate)},{at}", count) for at, x in servers for fate, count in x.records().items())
    yield counter("seedlink_records", "Records received, by what became of them.", records)
    yield gauge("seedlink_refused_channels", "Channels that it refused.", ((at, len(x.refused)) for at, x in servers))
    yield gauge("seedlink_refuses_time", "Whether it refused TIME.", ((at, x.refuses_time) for at, x in servers))
    gaps = ((at, sum(feed.gap_seconds for feed in each.feeds)) for at, each in servers)
    yield counter("seedlink_gap_seconds", "Data missed because TIME was refused, summed over the channels.", gaps)


def _health_metrics(places: Places) -> Iterator[str]:
    yield gauge("channel_up", "Whether the channel's status is ok.", ((at, each.status == "ok") for at, each in places))
    statuses = ((f"{at},{labels(status=each.status)}", 1) for at, each in places)
    yield gauge("channel_status", "1 for the channel's status.", statuses)
    yield gauge("model_info", "The model in use.", ((f"{at},{labels(model=each.model)}", 1) for at, each in places))
    times = ((at, parse_time(each.time) / SECOND) for at, each in places if each.time)
    yield gauge("last_window_timestamp_seconds", "The end of the last usable window.", times)
    latencies = ((at, each.latency_seconds) for at, each in places if each.latency_seconds is not None)
    yield gauge("data_latency_seconds", "From the end of the last usable window to now.", latencies)
    yield gauge("channel_silenced", "Whether notices are silenced.", ((at, bool(each.silence)) for at, each in places))
    faults = ((f"{at},{labels(fault=fault)}", count) for at, each in places for fault, count in each.faults.items())
    yield counter("data_faults", "Dirty packets and windows.", faults)


def _model_metrics(places: Places) -> Iterator[str]:
    ages = ((at, each.model_age_seconds) for at, each in places if each.model_age_seconds is not None)
    yield gauge("model_age_seconds", "From the end of the model's training data to now.", ages)
    runs = [(at, each.last_retraining) for at, each in places if each.last_retraining]
    results = ((f"{at},{labels(reason=run.reason, result=run.result)}", 1) for at, run in runs)
    yield gauge("last_retraining_result", "1 for the result of the last retraining.", results)
    times = ((at, parse_time(run.time) / SECOND) for at, run in runs)
    yield gauge("last_retraining_timestamp_seconds", "When it ran.", times)
    fruitless = ((at, run.runs_without_new_model) for at, run in runs)
    yield gauge("retrainings_without_new_model", "Runs in a row that were refused, unchanged or failed.", fruitless)


def _notice_metrics(rates: NoticeRates) -> Iterator[str]:
    volcanoes = [(labels(volcano=each.volcano), each) for each in rates.volcanoes]
    channels = [(labels(channel=each.channel, volcano=each.volcano), each) for each in rates.channels]
    for place, rows in ("volcano", volcanoes), ("channel", channels):
        monthly = ((at, each.per_month) for at, each in rows if each.per_month is not None)
        yield gauge(f"{place}_notices_per_month", "Recent notices about the ground, in 30 days of watching.", monthly)
        counts = ((at, each.count) for at, each in rows)
        yield gauge(f"{place}_recent_notices", "Notices about the ground in the last 30 days.", counts)
    untold = ((at, each.alarms_not_told) for at, each in channels)
    yield gauge("channel_recent_alarms_not_told", "Episodes of the last 30 days that nobody was told of.", untold)


def _reading_metrics(places: Places) -> Iterator[str]:
    for field, (name, description) in _READINGS.items():
        values = ((at, value) for at, each in places if (value := getattr(each, field)) is not None)
        yield gauge(name, description, values)
    centres = (
        (f'axis="{axis}",{at}', value)
        for at, each in places
        for axis, value in zip("xy", each.centre_of_mass or (), strict=False)
    )
    yield gauge("centre_of_mass", "The centre of the group's hits on the map.", centres)
    shares = (
        (f"{at},{labels(regime=regime)}", share)
        for at, each in places
        for regime, share in (each.regime_shares or {}).items()
    )
    yield gauge("regime_share_ratio", "Each regime's share of the group.", shares)


def _alert_metrics(channels: list[ChannelState], volcanoes: list[VolcanoState], counts: Counts) -> Iterator[str]:
    places: list[ChannelState | VolcanoState] = [*channels, *volcanoes]
    active = ((_labels_of(alert), 1) for each in places for alert in each.active_alerts)
    # Alerts with the same labels, such as swarms of two classes, are one series.
    yield gauge("alert_active", "1 for each alert in force.", dict(active).items())
    # Prometheus cannot see a counter's first step unless it was there at 0 before.
    unmoved: Counts = [([each.volcano, each.id, "regime_change", "raised", "info"], 0) for each in channels]
    totals = {
        labels(channel=channel, kind=kind, severity=severity, state=state, volcano=volcano): count
        for (volcano, channel, kind, state, severity), count in unmoved + counts
    }
    yield counter("alerts", "Alerts ever written to Redis.", totals.items())
    verdicts = ((labels(volcano=each.name), _verdict(each)) for each in volcanoes)
    yield gauge("volcano_verdict", "0 calm, 1 too few stations can vote, 2 warning, 3 critical.", verdicts)
    able = ((labels(volcano=each.name), len(each.stations_able_to_vote)) for each in volcanoes)
    yield gauge("network_stations_able_to_vote", "Stations that could vote at the last count.", able)
    alarmed = ((labels(volcano=each.name), len(each.stations_alarmed)) for each in volcanoes)
    yield gauge("network_stations_alarmed", "Stations that were alarmed at the last count.", alarmed)


def _labels_of(alert: Alert) -> str:
    """A signal that is only recorded counts as `info`, so that no rule pages for known activity."""
    severity = "info" if is_only_recorded(alert) else alert.severity
    signal = {"signal": alert.evidence["signal"]} if "signal" in alert.evidence else {}
    return labels(channel=alert.channel, kind=alert.kind, severity=severity, **signal, volcano=alert.volcano)


def _verdict(volcano: VolcanoState) -> int:
    told = {x.severity for x in volcano.active_alerts if x.kind != "data_quality" and not is_only_recorded(x)}
    is_blind = len(volcano.stations_able_to_vote) < min(volcano.stations_needed, volcano.stations)
    return 3 if "critical" in told else 2 if "warning" in told else int(is_blind)


def _event_metrics(places: Places, counts: Counts) -> Iterator[str]:
    detecting = {each.id: (at, each) for at, each in places if each.events_last_hour is not None}
    recent = [
        (f"{at},{labels(label=label)}", count, each.status in CURRENT_STATUSES)
        for at, each in detecting.values()
        for label, count in (each.events_last_hour or {}).items()
    ]
    yield gauge("events_last_hour", "Events in the last hour of the data.", (row[:2] for row in recent if row[2]))
    totals = Counter({series: 0 for series, _, _ in recent})
    for (_, channel, label), count in counts:
        if channel in detecting:
            totals[f"{detecting[channel][0]},{labels(label=label)}"] += count
    yield counter("events", "Events ever written to Redis.", totals.items())
