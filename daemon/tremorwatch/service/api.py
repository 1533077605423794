"""The routes under /api/v1. They only read Redis."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Query

from tremorwatch.model.regimes import Severity
from tremorwatch.monitor.alerts import Kind, rank
from tremorwatch.service.observer import Observer
from tremorwatch.service.schemas import AlertPage, ChannelList, ChannelState, HistoryPage, Problem, VolcanoList
from tremorwatch.times import ALL_TIME, Span, from_datetime

MAX_PAGE = 10_000

Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
Order = Annotated[Literal["asc", "desc"], Query(description="By data time.")]
NOT_FOUND: dict[int | str, dict[str, Any]] = {404: {"model": Problem}}


def _span(
    start: Annotated[datetime | None, Query(description="Included. UTC if it names no zone.")] = None,
    end: Annotated[datetime | None, Query(description="Not included.")] = None,
) -> Span:
    span = Span(from_datetime(start) if start else ALL_TIME.start, from_datetime(end) if end else ALL_TIME.end)
    if start and end and span.start > span.end:
        raise HTTPException(400, "start is after end. Give the earlier time first.")
    return span


TimeRange = Annotated[Span, Depends(_span)]


def api_router(observer: Observer) -> APIRouter:
    router = APIRouter(prefix="/api/v1", responses={400: {"model": Problem}, 503: {"model": Problem}})

    def known(id: str) -> str:
        if id not in observer.plan.channels:
            raise HTTPException(404, "No such channel is watched. /api/v1/channels lists those that are.")
        return id

    @router.get("/channels", summary="The present state of every channel")
    def channels() -> ChannelList:
        return ChannelList(items=observer.channels())

    @router.get("/channels/{id}", summary="The present state of one channel", responses=NOT_FOUND)
    def channel(channel: Annotated[str, Depends(known)]) -> ChannelState:
        for state in observer.channels([channel]):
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
        page = observer.reader.history(channel, span, limit, cursor, newest_first=order == "desc")
        return HistoryPage.model_validate(page._asdict())

    @router.get("/volcanoes", summary="The network vote of every volcano")
    def volcanoes() -> VolcanoList:
        return VolcanoList(items=observer.volcanoes())

    @router.get("/alerts", summary="Past alerts")
    def alerts(
        span: TimeRange,
        channel: str | None = None,
        volcano: str | None = None,
        kind: Kind | None = None,
        least_severity: Severity = "info",
        limit: Limit = 1000,
        order: Order = "asc",
        cursor: Annotated[str | None, Query(pattern=r"^[0-9]{15}-[0-9a-f]{16}$")] = None,
    ) -> AlertPage:
        required = {"channel": channel, "volcano": volcano, "kind": kind}

        def wanted(alert: dict[str, Any]) -> bool:
            matches = all(value in (None, alert[field]) for field, value in required.items())
            return matches and rank(alert["severity"]) >= rank(least_severity)

        page = observer.reader.alerts(span, limit, cursor, wanted, newest_first=order == "desc")
        return AlertPage.model_validate(page._asdict())

    return router
