"""The pictures of notices. Another process draws them, so that drawing can neither stall nor crash the engines."""

import base64
import json
import logging
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from tremorwatch._alarm.measure.row import station_of
from tremorwatch.config.loaded import LoadedConfig
from tremorwatch.monitor.alerts import Alert
from tremorwatch.notify._levels import station_levels
from tremorwatch.state._event_counts import counts_in
from tremorwatch.state.levels import LEVEL_BANDS_HZ, levels_name
from tremorwatch.store.reader import Reader
from tremorwatch.times import ALL_TIME, DAY, HOUR, MINUTE, SECOND, Span, parse_time
from tremorwatch.waveforms.channel_ids import verticals

MOST_CHANNELS = 24
_HUNG_SECONDS = 90
_REMEMBERED = 8  # each target asks for the same ones
_COMMAND = sys.executable, "-m", "tremorwatch.reports.notice_picture"

log = logging.getLogger(__name__)


class Painter:
    def __init__(self, plan: LoadedConfig, reader: Reader, command: Sequence[str] = _COMMAND) -> None:
        self._plan, self._reader, self._command = plan, reader, command
        self._thread = ThreadPoolExecutor(1, "painter")
        self._lock = threading.Lock()
        self._pictures: dict[tuple[str, str, int], Future[bytes]] = {}
        self._process: subprocess.Popen[bytes] | None = None
        self._is_closed = False

    def warm_up(self) -> None:
        """Loading Matplotlib takes longer than a notice will wait."""
        with suppress(OSError):
            self._running()

    def picture(self, alert: Alert, title: str, wait_seconds: float, *, is_of_now: bool = False) -> bytes | None:
        """Of the hour before the alert, or of the newest hour. None if it fails or is not ready in time."""
        try:
            end = self._newest(alert) if is_of_now else parse_time(alert.time)
            with self._lock:
                if (key := (alert.id, title, end)) not in self._pictures:
                    self._pictures[key] = self._thread.submit(self._draw, lambda: self._request(alert, title, end))
                    for old in list(self._pictures)[:-_REMEMBERED]:
                        self._pictures.pop(old).cancel()
                drawing = self._pictures[key]
            return drawing.result(wait_seconds)
        except Exception as error:  # noqa: BLE001 (the notice goes out whatever went wrong)
            log.warning(
                "The notice of alert %s goes without its picture (%s).", alert.id, str(error) or type(error).__name__
            )
            return None

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._thread.shutdown(wait=False, cancel_futures=True)
            if self._process:
                self._process.kill()
                self._process.wait()

    def _running(self) -> "subprocess.Popen[bytes]":
        """It ends by itself when its input does, so it cannot outlive a daemon that is killed."""
        with self._lock:
            if self._is_closed:
                raise BrokenPipeError("the daemon is stopping")
            if self._process is None or self._process.poll() is not None:
                pipe = subprocess.PIPE
                self._process = subprocess.Popen(self._command, stdin=pipe, stdout=pipe, start_new_session=True)
            return self._process

    def _draw(self, request: Callable[[], dict[str, Any]]) -> bytes:
        text, process = json.dumps(request()), self._running()
        assert process.stdin
        assert process.stdout
        watchdog = threading.Timer(_HUNG_SECONDS, process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            process.stdin.write(text.encode() + b"\n")
            process.stdin.flush()
            answer = process.stdout.readline()
        finally:
            watchdog.cancel()
        if not answer:
            raise BrokenPipeError("the process that draws has ended")
        return base64.b64decode(answer)

    def _channels(self, alert: Alert) -> list[str]:
        """The strongest stations first, and each station's vertical before any second component."""
        ids = [each.id for volcano, each in self._plan.config.channels() if volcano.name == alert.volcano]
        sizes_db = alert.evidence.get("stations_db", {})
        ids.sort(
            key=lambda each: (each != alert.channel and not verticals([each]), -abs(sizes_db.get(station_of(each), 0)))
        )
        return ids

    def _newest(self, alert: Alert) -> int:
        pages = (
            self._reader.history(levels_name(each), ALL_TIME, 1, None, newest_first=True)
            for each in self._channels(alert)
        )
        newest = (parse_time(row["time"]) + 10 * SECOND for page in pages for row in page.items)
        return max(parse_time(alert.time), *newest, 0)

    def _request(self, alert: Alert, title: str, end: int) -> dict[str, Any]:
        span, ids, channels = Span(end - HOUR - MINUTE, end + 1), self._channels(alert), []
        levels = station_levels(alert.evidence)
        for channel in ids[:MOST_CHANNELS]:
            planned, readings = self._plan.channels.get(channel), self._reader.history(channel, span, 8000, None).items
            channels.append(
                {
                    "id": channel,
                    "label": levels.pop(station_of(channel), None),  # on the station's first component
                    "usual_db": planned.model.calibration.usual_db.tolist() if planned else None,
                    "spectra": [(each["time"], *each["spectrum"]) for each in readings],
                    "levels": self._reader.history(levels_name(channel), span, 100, None).items,
                }
            )
        left_out, onset = len(ids) - len(channels), parse_time(alert.onset)
        return {
            "title": title,
            "end": end,
            "onset": onset,
            "bands_hz": LEVEL_BANDS_HZ,
            "channels": channels,
            "left_out": left_out,
            "events": self._events(alert, end),
        }

    def _events(self, alert: Alert, end: int) -> dict[str, Any] | None:
        """Of a swarm or a lull: the rate of events since well before it began, for a day at most."""
        evidence = alert.evidence
        if "events_per_hour" not in evidence and evidence.get("activity") != "swarm":
            return None
        length = min(max(2 * (end - parse_time(alert.onset)), 3 * HOUR), DAY)
        step = 10 * MINUTE if length <= 4 * HOUR else 30 * MINUTE if length <= 12 * HOUR else HOUR
        last = end // MINUTE * MINUTE
        counts = counts_in(self._reader, alert.volcano or "", range(last - length // step * step, last, step))
        states = self._reader.volcanoes([alert.volcano or ""])
        usual = evidence.get("usual_per_hour", states[0].get("usual_events_per_hour") if states else None)
        return {
            "step": step,
            "counts": [(parse_time(each.start), each.events, each.minutes_watched) for each in counts],
            "per_hour": evidence.get("events_per_hour"),
            "usual_per_hour": usual,
        }
