"""What the channel view draws: a timeline thinned to the width of a screen, and the map."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import JSONResponse

from tremorwatch.errors import ModelError
from tremorwatch.model.file import load_model
from tremorwatch.model.model import Model
from tremorwatch.service.api import TimeRange
from tremorwatch.service.model_files import Stamp, stamp_of
from tremorwatch.service.observer import Observer
from tremorwatch.som.u_matrix import u_matrix
from tremorwatch.times import DAY, describe_duration

LONGEST_TIMELINE = 31 * DAY
_GROUPS_IN_THE_TRAIL = 4
_ON_THE_MAP = ("bmu", "centre_of_mass", "concentration", "model")


def chart_router(observer: Observer) -> APIRouter:
    router = APIRouter(prefix="/page/channels/{channel}", include_in_schema=False)

    def model_of(channel: str) -> Model:
        if planned := observer.crew.plan.channels.get(channel):
            return planned.model
        config = observer.view.config  # another daemon watches it
        paths = (config.model_path(each) for _, each in config.channels() if each.id == channel)
        try:
            return next(_load(path, stamp_of(path)) for path in paths)
        except (StopIteration, ModelError):
            raise HTTPException(404, "This daemon has no model of such a channel.") from None

    @router.get("/timeline")
    def timeline(channel: str, span: TimeRange, points: Annotated[int, Query(ge=10, le=2000)] = 700) -> JSONResponse:
        """The last reading of each interval, or null. Their grid is fixed, so a refresh does not flicker."""
        step = model_of(channel).recipe.spectrum.step
        if span.end - span.start > LONGEST_TIMELINE:
            raise HTTPException(
                400, f"A timeline spans at most {describe_duration(LONGEST_TIMELINE)}. Choose a shorter range."
            )
        interval = step * max(1, -((span.start - span.end) // (points * step)))
        starts = range(span.start // interval * interval, span.end, interval)
        readings = observer.view.reader.last_readings(channel, starts)
        return JSONResponse({"start_ms": starts.start // 10**6, "interval_ms": interval / 10**6, "readings": readings})

    @router.get("/recent")
    def recent(channel: str, span: TimeRange) -> JSONResponse:
        """The readings for the map's hits and trail, oldest first. Only the last keeps its spectrum."""
        count = _GROUPS_IN_THE_TRAIL * model_of(channel).recipe.group_spectra
        readings = observer.view.reader.history(channel, span, count, None, newest_first=True).items[::-1]
        earlier = [{name: each[name] for name in _ON_THE_MAP} for each in readings[:-1]]
        return JSONResponse(earlier + readings[-1:])

    @router.get("/map")
    def map_of(channel: str) -> JSONResponse:
        return JSONResponse(_describe_map(model_of(channel)))

    return router


@lru_cache(maxsize=16)
def _load(path: Path, stamp: Stamp) -> Model:
    return load_model(path)


def _describe_map(model: Model) -> dict[str, Any]:
    som, calibration = model.som, model.calibration
    return {
        **som.grid.model_dump(),
        "model": model.hash,
        "trained_until": model.provenance.end,
        "extent": som.grid.extent.tolist(),
        "positions": som.grid.positions.round(3).tolist(),
        "u_matrix": u_matrix(som).ravel().tolist(),
        "node_regimes": model.node_regimes.tolist(),
        "code_vectors": som.code_vectors.astype(float).round(7).tolist(),
        "frequencies_hz": model.recipe.spectrum.frequencies_hz.round(4).tolist(),
        "usual_db": calibration.usual_db.astype(float).round(2).tolist(),
        "group_spectra": model.recipe.group_spectra,
        "bmu_error_threshold": calibration.limits.bmu_error_threshold,
        "inertia_range": calibration.limits.inertia_range,
    }
