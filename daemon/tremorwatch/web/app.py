"""The HTTP application: the API, health, metrics and the page."""

import json

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse

from tremorwatch import __version__
from tremorwatch.errors import StoreError
from tremorwatch.history.shelf import HistoryError
from tremorwatch.live.status import DaemonStatus
from tremorwatch.state.schemas import Health
from tremorwatch.web._volcano_routes import volcano_router
from tremorwatch.web.access import Guard
from tremorwatch.web.api import api_router
from tremorwatch.web.metrics import metrics_text
from tremorwatch.web.page.charts import chart_router
from tremorwatch.web.page.files import file_router
from tremorwatch.web.page.stream import stream_router
from tremorwatch.web.source_routes import source_router
from tremorwatch.web.summary_routes import summary_router

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def create_app(observer: DaemonStatus, token: str | None = None) -> FastAPI:
    app = FastAPI(
        title="tremorwatch",
        version=__version__,
        summary="The state of the watched channels.",
        docs_url=None,
        redoc_url=None,
    )
    app.add_middleware(Guard, token=token, bound_to=observer.view.config.http.host)
    for router in (
        api_router(observer),
        volcano_router(observer),
        source_router(observer),
        summary_router(observer),
        file_router(),
        stream_router(observer),
        chart_router(observer),
    ):
        app.include_router(router)

    @app.exception_handler(StoreError)
    def redis_is_away(request: Request, error: StoreError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, status_code=503)

    @app.exception_handler(HistoryError)
    def summaries_are_unreadable(request: Request, error: HistoryError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, status_code=503)

    @app.exception_handler(RequestValidationError)
    def request_is_wrong(request: Request, error: RequestValidationError) -> Response:
        """FastAPI's own answer repeats the input, and fails if that is NaN or broken text."""
        problems = [{"loc": each["loc"], "msg": each["msg"], "type": each["type"]} for each in error.errors()]
        return Response(json.dumps({"detail": problems}), status_code=422, media_type="application/json")

    @app.get("/healthz", summary="Whether the process is alive and working", responses={503: {"model": Health}})
    async def healthz(response: Response) -> Health:
        return _health(observer.fatal_problems(), response)

    @app.get("/readyz", summary="Whether Redis answers and data flows too", responses={503: {"model": Health}})
    def readyz(response: Response) -> Health:
        return _health(observer.problems(), response)

    @app.get("/metrics", summary="For Prometheus", response_class=PlainTextResponse)
    def metrics() -> Response:
        return Response(metrics_text(observer), media_type=_METRICS_TYPE)

    return app


def _health(problems: list[str], response: Response) -> Health:
    response.status_code = 503 if problems else 200
    return Health(status="failing" if problems else "ok", problems=problems)
