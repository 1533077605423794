"""The routes for a volcano's known activity and event counts. A name may hold any character, so none is in a path."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from tremorwatch.errors import SettingsError
from tremorwatch.live.status import DaemonStatus
from tremorwatch.state import _declaring as declaring
from tremorwatch.state._declaring import KnownRequest, NotFoundError, NothingToDeclareError
from tremorwatch.state._event_counts import EventCount, counts_in
from tremorwatch.state.schemas import Problem, Remark
from tremorwatch.store._known import Declaration
from tremorwatch.times import ALL_TIME, DAY, HOUR
from tremorwatch.web.api import NOT_FOUND, REFUSED, TimeRange

LONGEST_DAYS = 31


class DeclarationList(BaseModel):
    items: list[Declaration]
    next: None = None


class EventCountList(BaseModel):
    items: list[EventCount]
    usual_per_hour: float | None = Field(description="Null until it is known.")
    next: None = None


def volcano_router(observer: DaemonStatus) -> APIRouter:
    router = APIRouter(prefix="/api/v1", responses={status: {"model": Problem} for status in (400, 401, 503)})

    @router.get("/known", summary="Declarations of known activity, newest first", responses=NOT_FOUND)
    def declarations(volcano: str | None = None, in_force: bool | None = None) -> DeclarationList:
        with _refusing():
            found = declaring.on_record(observer.view, volcano)
        return DeclarationList(items=[each for each in found if in_force in (None, each.is_in_force)])

    @router.post(
        "/known",
        summary="Declare a volcano's activity known for a time",
        status_code=201,
        responses=REFUSED | {409: {"model": Problem}},
    )
    def declare(asked: KnownRequest) -> Declaration:
        with _refusing():
            return declaring.declare(observer.view, asked)

    @router.put("/known/{id}/withdrawal", summary="End a declaration, which stays on record", responses=REFUSED)
    def withdraw(id: str, remark: Remark) -> Declaration:
        with _refusing():
            return declaring.withdraw(observer.view, id, remark)

    @router.get("/event-counts", summary="A volcano's events by the hour; by default, a day's", responses=NOT_FOUND)
    def event_counts(volcano: str, span: TimeRange) -> EventCountList:
        view = observer.view
        with _refusing():
            declaring.check_volcano(view, volcano)
        end = time.time_ns() if span.end == ALL_TIME.end else span.end
        start = end - DAY if span.start == ALL_TIME.start else span.start
        if end - start > LONGEST_DAYS * DAY:
            raise HTTPException(400, f"Events are counted for at most {LONGEST_DAYS} days. Choose a shorter range.")
        usual = next((each.get("usual_events_per_hour") for each in view.reader.volcanoes([volcano])), None)
        counts = counts_in(view.reader, volcano, range(start // HOUR * HOUR, end, HOUR))
        return EventCountList(items=counts, usual_per_hour=usual)

    return router


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except SettingsError as error:
        status = 404 if isinstance(error, NotFoundError) else 409 if isinstance(error, NothingToDeclareError) else 400
        raise HTTPException(status, str(error)) from None
