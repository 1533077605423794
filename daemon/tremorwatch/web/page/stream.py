"""Server-sent events: everything at first, then what has changed. They come every second, so silence means trouble."""

import asyncio
import json
import threading
import time
from collections.abc import AsyncIterator
from typing import NamedTuple

from fastapi import APIRouter, HTTPException
from fastapi.responses import StreamingResponse

from tremorwatch.errors import StoreError
from tremorwatch.live.status import DaemonStatus
from tremorwatch.model.regimes import shown_colour
from tremorwatch.state.schemas import ChannelState, VolcanoState

MOST_PAGES = 200
_TICK_SECONDS = 1.0
_OVERVIEW_FIELDS = {
    *("id", "volcano", "status", "time", "regime", "regimes", "strip", "model"),
    *("active_alerts", "acknowledgements", "silence", "train_command", "events_last_hour"),
}


class Snapshot(NamedTuple):
    items: dict[str, str] | None  # JSON, by kind and name; None while Redis is away
    problems: list[str]


class Snapshots:
    """One reading of Redis serves every open page."""

    def __init__(self, observer: DaemonStatus) -> None:
        self._observer = observer
        self._lock = threading.Lock()
        self._good_until = 0.0
        self._latest = Snapshot(None, [])

    def latest(self) -> Snapshot:
        with self._lock:
            if (began := time.monotonic()) >= self._good_until:
                self._latest = Snapshot(self._items(), self._problems())
                # With thousands of channels, this must not take the processor from the worker.
                self._good_until = began + max(_TICK_SECONDS / 2, 10 * min(time.monotonic() - began, 0.5))
            return self._latest

    def _items(self) -> dict[str, str] | None:
        view = self._observer.view
        try:
            channels = view.channels()
            items = {f"channel:{each.id}": _channel_json(each) for each in channels}
            return items | {f"volcano:{each.name}": self._volcano_json(each) for each in view.volcanoes(channels)}
        except StoreError:
            return None

    def _volcano_json(self, volcano: VolcanoState) -> str:
        """A step up from an earlier release has an onset of its own, but people ask when it all began."""
        unnamed = (each for each in volcano.active_alerts if "signal" not in each.evidence)
        episodes = sorted({each.evidence.get("episode") or each.id for each in unnamed})
        firsts = filter(None, map(self._observer.view.reader.alert, episodes))
        onsets = {each["id"]: each["onset"] for each in firsts}
        more = json.dumps({"episode_onsets": onsets, "time_zone": self._observer.view.config.time_zone})
        return f"{more[:-1]},{volcano.model_dump_json()[1:]}"

    def _problems(self) -> list[str]:
        observer = self._observer
        failing = [
            f"Notices are not reaching {each.target.name}." for each in observer.pipeline.notifiers if each.failing
        ]
        return (
            observer.problems() + failing + (["The last reload failed: see the log."] if observer.reload_error else [])
        )


def stream_router(observer: DaemonStatus) -> APIRouter:
    router = APIRouter(include_in_schema=False)
    snapshots, pages = Snapshots(observer), set[object]()

    async def events() -> AsyncIterator[str]:
        pages.add(page := object())
        sent: dict[str, str] = {}
        try:
            yield "retry: 2000\n\n"
            while not observer.is_closing:
                snapshot = await asyncio.to_thread(snapshots.latest)
                yield _event(snapshot, sent)
                sent = sent if snapshot.items is None else snapshot.items
                await asyncio.sleep(_TICK_SECONDS)
        finally:
            pages.discard(page)

    @router.get("/page/events")
    async def stream() -> StreamingResponse:
        if len(pages) >= MOST_PAGES:
            raise HTTPException(503, f"{MOST_PAGES} pages are open already. Close some.")
        headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
        return StreamingResponse(events(), media_type="text/event-stream", headers=headers)

    return router


def _channel_json(channel: ChannelState) -> str:
    channel.regimes = [each.model_copy(update={"colour": shown_colour(each.colour)}) for each in channel.regimes]
    return channel.model_dump_json(include=_OVERVIEW_FIELDS)


def _event(snapshot: Snapshot, sent: dict[str, str]) -> str:
    items = snapshot.items
    changed = ",".join(f"{json.dumps(key)}:{item}" for key, item in (items or {}).items() if sent.get(key) != item)
    facts = {
        "now": time.time(),
        "problems": snapshot.problems,
        "known": items is not None,
        "whole": items is not None and not sent,
        "gone": [] if items is None else [key for key in sent if key not in items],
    }
    return f'data: {{"changed":{{{changed}}},{json.dumps(facts)[1:]}\n\n'
