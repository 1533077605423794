"""What the tests of one minute have to go by."""

from collections.abc import Sequence
from typing import NamedTuple

from tremorwatch._alarm.name.network import Network
from tremorwatch._alarm.name.seismicity import Seismicity
from tremorwatch._alarm.name.usual import Usual
from tremorwatch._alarm.rows import Row
from tremorwatch.monitor.settings import NetworkSettings


class View(NamedTuple):
    minute: int
    rows: Sequence[Row]  # the last of each channel that is present
    quorum: int
    network: Network
    seismicity: Seismicity
    usual: Usual

    @property
    def settings(self) -> NetworkSettings:
        return self.network.settings
