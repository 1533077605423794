"""What the daemon itself has seen of each channel's unrest, for retraining."""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from tremorwatch._alarm.measure.row import station_of
from tremorwatch.config.file import Config
from tremorwatch.errors import StoreError
from tremorwatch.monitor.alerts import Alert
from tremorwatch.monitor.spells import Spell, Turn, spells_of
from tremorwatch.retraining.unrest import could_be_ended
from tremorwatch.state.view import redis_client
from tremorwatch.store.connection import answers, check_format, connect
from tremorwatch.store.embedded import DATA_FOLDER, EmbeddedRedis
from tremorwatch.store.reader import Reader
from tremorwatch.times import ALL_TIME

_PAGE = 5000


class AlarmRecord(NamedTuple):
    spells: tuple[Spell, ...] = ()
    in_force: tuple[Alert, ...] = ()  # those that a new model could end
    caveat: str = ""  # why there is no record


def read_records(config: Config) -> dict[str, AlarmRecord]:
    """For every channel."""
    try:
        with _reader(config) as reader:
            return _records(config, reader)
    except StoreError as error:
        caveat = f"The daemon's record was not used, so unrest was looked for by replay alone. {error}"
        return {channel.id: AlarmRecord(caveat=caveat) for _, channel in config.channels()}


def alarms_now(config: Config, channel: str) -> list[Alert]:
    """Those that a new model could end. A daemon that does not answer has raised none since its record was read."""
    volcano = next(volcano.name for volcano, each in config.channels() if each.id == channel)
    try:
        with redis_client(config) as client:
            reader = Reader(client)
            return _concerning(channel, _active([*reader.channels([channel]), *reader.volcanoes([volcano])]))
    except StoreError:
        return []


@contextmanager
def _reader(config: Config) -> Iterator[Reader]:
    with redis_client(config) as client:
        if config.redis.address() or answers(client):
            check_format(client)
            yield Reader(client)
            return
    # A stopped daemon will take up its alarms again. A copy is read, so that the daemon can start meanwhile.
    with tempfile.TemporaryDirectory(prefix="tremorwatch-") as folder:
        try:
            shutil.copytree(config.state_dir / DATA_FOLDER, Path(folder) / DATA_FOLDER)
        except FileNotFoundError:
            raise StoreError(f"No daemon has run in {config.state_dir}.") from None
        except OSError:
            raise StoreError(
                f"No daemon answers in {config.state_dir}, and its files cannot be copied to {Path(folder).parent}. "
                "Start it with `tremorwatch run`, and run this as its user."
            ) from None
        with EmbeddedRedis(Path(folder)) as server, connect(server.url) as client:
            check_format(client)
            yield Reader(client)


def _records(config: Config, reader: Reader) -> dict[str, AlarmRecord]:
    turns: dict[str | None, list[Turn]] = defaultdict(list)
    for alert in _all_alerts(reader):
        turns[alert.volcano].append(Turn.of(alert, with_known_sources=True))
    records = {}
    for volcano in config.volcano:
        ids = [channel.id for channel in volcano.channel]
        active = _active([*reader.channels(ids), *reader.volcanoes([volcano.name])])
        # One in force may be older than any alert that is kept, or from before the volcano was renamed.
        own = {*turns[volcano.name], *(Turn.of(each, with_known_sources=True) for each in active)}
        spells = list(spells_of(own, {each.id for each in active}))
        for channel in ids:
            concerning = tuple(each for each in spells if each.concerns(channel))
            records[channel] = AlarmRecord(concerning, tuple(_concerning(channel, active)))
    return records


def _all_alerts(reader: Reader) -> Iterator[Alert]:
    cursor = None
    while True:
        items, cursor = reader.alerts(ALL_TIME, _PAGE, cursor, lambda each: each["kind"] != "data_quality")
        yield from (Alert(**each) for each in items)
        if cursor is None:
            return


def _active(states: list[dict[str, list[dict[str, object]]]]) -> list[Alert]:
    alerts = (Alert.model_validate(each) for state in states for each in state["active_alerts"])
    return [each for each in alerts if each.kind != "data_quality"]


def _concerning(channel: str, active: list[Alert]) -> list[Alert]:
    return [
        each
        for each in could_be_ended(active)
        if each.kind == "network"
        or each.channel == channel
        or (each.kind == "station" and station_of(each.channel or "") == station_of(channel))
    ]
