"""A notice's first line. It has to fit a lock screen, and say what the ground is doing."""

from zoneinfo import ZoneInfo

from tremorwatch._alarm.measure.row import station_of
from tremorwatch.monitor.alerts import Alert
from tremorwatch.state._episodes import is_only_recorded
from tremorwatch.times import DAY, parse_time, to_datetime

_LONGEST_NAME = 24
_WHAT = {  # by `evidence.reason`
    "shock": "earthquake or explosion",
    "lasting": "lasting shaking",
    "clipped": "shaking off scale",
    "lost": "stations lost in shaking",
    "repeating": "repeated shocks",
    "bursts": "repeated bursts",
    "weather": "slowly louder",
}


def is_verdict(alert: Alert) -> bool:
    return alert.kind in ("network", "station")


def headline(alert: Alert, zone: ZoneInfo) -> str:
    if "signal" not in alert.evidence:
        return _of_unnamed(alert, zone)
    sentence = alert.message
    if alert.volcano and not sentence.startswith((f"{alert.volcano}: ", f"{alert.volcano}, ")):
        sentence = f"{alert.volcano}, {sentence}"  # a volcano of one station goes by that station
    if alert.state == "cleared":
        return f"Ended, {sentence}"
    return f"Recorded, {sentence}" if is_only_recorded(alert) else f"{alert.severity.upper()} {sentence}"


def _of_unnamed(alert: Alert, zone: ZoneInfo) -> str:
    """A fault, a channel's own alert, or one that a release stored before signals had names."""
    if not is_verdict(alert):
        place = " ".join(filter(None, (alert.volcano, alert.channel)))
        return f"{alert.severity.upper() if alert.state == 'raised' else 'Cleared'}: {alert.kind} at {place}"
    evidence, name = alert.evidence, alert.volcano or ""
    name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
    station = station_of(alert.channel) if alert.channel else None
    onset = to_datetime(parse_time(alert.onset)).astimezone(zone)
    is_old = parse_time(alert.time) - parse_time(alert.onset) >= DAY
    since = f"{onset:%d %b %H:%M %Z}" if is_old else f"{onset:%H:%M %Z}"
    if alert.state == "cleared":
        return (
            f"Ended, {name}: {f'{station} is' if station else 'the stations are'} out of the episode that began {since}"
        )
    what = _WHAT.get(evidence.get("reason", ""), "spectral change")
    size = ""
    if (evidence.get("change_db") or 0) >= 1:
        size = " +{:.0f} dB at {:g}-{:g} Hz".format(evidence["change_db"], *evidence["band_hz"])
    count = len(evidence.get("stations_alarmed", ()))
    where = f"{station} only" if station else f"{count} of {evidence.get('stations')} stations"
    step = "now " if evidence.get("is_step_up") else ""
    return f"{alert.severity.upper()} {name}: {step}{what}{size}, {where}, since {since}"
