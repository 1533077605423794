"""The state in Redis, as a configuration's API and terminal commands see it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tremorwatch._alarm.measure.row import station_of
from tremorwatch.config.file import Config
from tremorwatch.errors import StoreError
from tremorwatch.state._episodes import covering
from tremorwatch.state.model_health import ModelHealth
from tremorwatch.state.schemas import VOTING_STATUSES, ChannelState, VolcanoState
from tremorwatch.store._known import Declarations
from tremorwatch.store.annotations import Annotations
from tremorwatch.store.connection import Client, answers, check_format, connect
from tremorwatch.store.embedded import embedded_url
from tremorwatch.store.reader import Reader


class StateView:
    def __init__(self, config: Config, client: Client) -> None:
        self.config = config
        self.client = client
        self.reader = Reader(client)
        self.annotations = Annotations(client)
        self._declarations = Declarations(client)
        self.models = ModelHealth(config)
        self.channel_ids = dict.fromkeys(channel.id for _, channel in config.channels())

    def channels(self, ids: Sequence[str] | None = None) -> list[ChannelState]:
        stored = self.reader.channels(list(self.channel_ids) if ids is None else ids)
        silences = self.annotations.silences()
        late_seconds = self.config.timing.late_seconds
        for each in stored:
            each.update(self.models.fields(each["id"], each.get("model")), silence=silences.get(each["id"]))
        states = [ChannelState.from_stored(each, late_seconds) for each in stored]
        self._add_acknowledgements(states)
        return states

    def volcanoes(
        self, channels: Sequence[ChannelState] | None = None, names: Sequence[str] | None = None
    ) -> list[VolcanoState]:
        """A vote is only counted while ballots come in, so stations that have gone blind since are taken out here."""
        names = [each.name for each in self.config.volcano] if names is None else names
        states = [VolcanoState(**each) for each in self.reader.volcanoes(names)]
        seeing = {
            station_of(each.id)
            for each in (self.channels() if channels is None else channels)
            if each.status in VOTING_STATUSES
        }
        declared = self._declarations.in_force()
        for state in states:
            state.stations_able_to_vote = [each for each in state.stations_able_to_vote if each in seeing]
            state.stations_alarmed = [each for each in state.stations_alarmed if each in seeing]
            state.known = declared.get(state.name, [])
            covers = ((each.id, covering(each, state.known)) for each in state.active_alerts)
            state.known_alerts = {alert: declaration for alert, declaration in covers if declaration}
        self._add_acknowledgements(states)
        return states

    def _add_acknowledgements(self, states: Sequence[ChannelState | VolcanoState]) -> None:
        found = self.annotations.acknowledgements([alert.id for state in states for alert in state.active_alerts])
        for state in states:
            state.acknowledgements = {alert.id: found[alert.id] for alert in state.active_alerts if alert.id in found}


def redis_client(config: Config) -> Client:
    return connect(config.redis.address() or embedded_url(config.state_dir), config.redis.secret_password())


@contextmanager
def opened_view(config: Config) -> Iterator[StateView]:
    """From outside the daemon."""
    with redis_client(config) as client:
        try:
            check_format(client)
        except StoreError:
            if config.redis.address() or answers(client):
                raise
            raise StoreError(
                f"No daemon answers in {config.state_dir}. Start it with `tremorwatch run`, or run this as its user."
            ) from None
        yield StateView(config, client)
