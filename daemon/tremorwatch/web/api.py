"""The routes under /api/v1. They speak only to Redis."""

from datetime import datetime
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.concurrency import run_in_threadpool

from tremorwatch.live.status import DaemonStatus
from tremorwatch.monitor.alerts import Alert, Kind
from tremorwatch.severity import Severity, rank
from tremorwatch.state.schemas import (
    AlertDetails,
    AlertPage,
    ChannelId,
    ChannelList,
    ChannelState,
    EventPage,
    HistoryPage,
    NoticeRates,
    Problem,
    Remark,
    SilenceRequest,
    VolcanoList,
)
from tremorwatch.store.annotations import Acknowledgement, Silence
from tremorwatch.times import ALL_TIME, MINUTE, Span, from_datetime

MAX_PAGE = 10_000
_NO_SUCH_ALERT = "There is no such alert. /api/v1/alerts lists those that are kept."

Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
Order = Annotated[Literal["asc", "desc"], Query(description="By data time.")]
Cursor = Annotated[str | None, Query(pattern=r"^[0-9]{15}-[0-9a-f]{16}$")]
NOT_FOUND: dict[int | str, dict[str, Any]] = {404: {"model": Problem}}


def _span(
    start: Annotated[datetime | None, Query(description="Included. UTC if it names no zone.")] = None,
    end: Annotated[datetime | None, Query(description="Not included.")] = None,
) -> Span:
    span = Span(from_datetime(start) if start else ALL_TIME.start, from_datetime(end) if end else ALL_TIME.end)
    if start and end and span.start > span.end:
        raise HTTPException(400, "start is after end. Give the earlier time first.")
    return span


REFUSED: dict[int | str, dict[str, Any]] = {status: {"model": Problem} for status in (403, 404, 413)}
TimeRange = Annotated[Span, Depends(_span)]


def api_router(observer: DaemonStatus) -> APIRouter:
    router = APIRouter(prefix="/api/v1", responses={status: {"model": Problem} for status in (400, 401, 503)})
    router.include_router(_channel_routes(observer))
    router.include_router(_alert_routes(observer))
    router.include_router(_event_routes(observer))
    return router


def _channel_routes(observer: DaemonStatus) -> APIRouter:
    router = APIRouter()

    async def known(id: ChannelId) -> str:
        if id not in observer.view.channel_ids:
            raise HTTPException(404, "No such channel is watched. /api/v1/channels lists those that are.")
        return id

    @router.get("/channels", summary="The present state of every channel")
    def channels() -> ChannelList:
        return ChannelList(items=observer.view.channels())

    @router.get("/channels/{id}", summary="The present state of one channel", responses=NOT_FOUND)
    async def channel(channel: Annotated[str, Depends(known)]) -> ChannelState:
        # A plain function would go to a thread twice, and wait for the worker each time.
        for state in await run_in_threadpool(observer.view.channels, [channel]):
            return state
        raise HTTPException(503, "The channel's state has not reached Redis yet. Try again in a moment.")

    @router.get("/channels/{id}/history", summary="A channel's past readings", responses=NOT_FOUND)
    def history(
        channel: Annotated[str, Depends(known)],
        span: TimeRange,
        limit: Limit = 1000,
        order: Order = "asc",
        cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,15}$")] = None,
    ) -> HistoryPage:
        page = observer.view.reader.history(channel, span, limit, cursor, newest_first=order == "desc")
        return HistoryPage.model_validate(page._asdict())

    @router.put("/channels/{id}/silence", summary="Send no notices about a channel for a time", responses=REFUSED)
    def silence(channel: Annotated[str, Depends(known)], asked: SilenceRequest) -> Silence:
        return observer.view.annotations.silence(channel, round(asked.minutes * MINUTE), asked.by, asked.note)

    @router.delete("/channels/{id}/silence", summary="End a silence", status_code=204, responses=REFUSED)
    def lift_silence(channel: Annotated[str, Depends(known)]) -> None:
        observer.view.annotations.lift_silence(channel)

    @router.get("/volcanoes", summary="The present state of every volcano")
    def volcanoes() -> VolcanoList:
        return VolcanoList(items=observer.view.volcanoes())

    return router


def _alert_routes(observer: DaemonStatus) -> APIRouter:
    router = APIRouter()

    @router.get("/alerts", summary="Past alerts")
    def alerts(
        span: TimeRange,
        channel: ChannelId | None = None,
        volcano: str | None = None,
        kind: Kind | None = None,
        least_severity: Severity = "info",
        limit: Limit = 1000,
        order: Order = "asc",
        cursor: Cursor = None,
    ) -> AlertPage:
        required = {"channel": channel, "volcano": volcano, "kind": kind}

        def wanted(alert: dict[str, Any]) -> bool:
            return _matches(required, alert) and rank(alert["severity"]) >= rank(least_severity)

        page = observer.view.reader.alerts(span, limit, cursor, wanted, newest_first=order == "desc")
        return AlertPage.model_validate(page._asdict())

    @router.get("/notice-rates", summary="Notices a month over the last 30 days, noisiest first")
    def notice_rates() -> NoticeRates:
        return observer.notices.rates()

    @router.get("/alerts/{id}", summary="One alert, and what became of it", responses=NOT_FOUND)
    def alert(id: str) -> AlertDetails:
        view = observer.view
        if (found := view.reader.alert(id)) is None:
            raise HTTPException(404, _NO_SUCH_ALERT)
        acknowledgement = view.annotations.acknowledgements([id]).get(id)
        return AlertDetails(alert=Alert(**found), late=view.reader.is_late(id), acknowledgement=acknowledgement)

    @router.put("/alerts/{id}/acknowledgement", summary="Acknowledge an alert; the first one stands", responses=REFUSED)
    def acknowledge(id: str, remark: Remark) -> Acknowledgement:
        if (made := observer.view.annotations.acknowledge(id, remark.by, remark.note)) is None:
            raise HTTPException(404, _NO_SUCH_ALERT)
        return made

    return router


def _event_routes(observer: DaemonStatus) -> APIRouter:
    router = APIRouter()

    @router.get("/events", summary="Detected events, by their start")
    def events(
        span: TimeRange,
        channel: ChannelId | None = None,
        volcano: str | None = None,
        label: str | None = None,
        limit: Limit = 1000,
        order: Order = "asc",
        cursor: Cursor = None,
    ) -> EventPage:
        wanted = partial(_matches, {"channel": channel, "volcano": volcano, "label": label})
        page = observer.view.reader.events(span, limit, cursor, wanted, newest_first=order == "desc")
        return EventPage.model_validate(page._asdict())

    return router


def _matches(required: dict[str, Any], item: dict[str, Any]) -> bool:
    return all(value in (None, item[field]) for field, value in required.items())
