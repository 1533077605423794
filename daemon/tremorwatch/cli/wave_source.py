"""What `--winston` means to the commands that take it."""

import atexit
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from tremorwatch._alarm.decide.wording import listed
from tremorwatch.cli import terminal
from tremorwatch.errors import SettingsError, WaveformError
from tremorwatch.times import ALL_TIME, DAY, Span, describe_duration
from tremorwatch.waveforms.archive import Archive, NoSamplesError
from tremorwatch.waveforms.channel_ids import matching, verticals
from tremorwatch.waveforms.link import Server
from tremorwatch.waveforms.wave_archive import WaveArchive

_LONGEST_UNASKED = 31 * DAY  # a Winston may hold years
_MOST_LISTED = 8


class WaveServerSource:
    def __init__(self, address: str) -> None:
        self._tanks = WaveArchive(Server.checked({"address": address, "protocol": "winston"}, "--winston"))
        self._title = self._tanks.server.title
        self.last = self._tanks.last

    def choose_channel(self, pattern: str | None, preferred: str | None = None) -> str:
        """The one that matches; with no pattern, `preferred`, or else the only channel or the only vertical."""
        offered = self._tanks.channels
        if not offered:
            raise WaveformError(f"{self._title} holds no data. Check the address.")
        if pattern is None:
            matches = [channel for channel in offered if channel == preferred] or verticals(offered) or offered
        else:
            matches = matching(pattern, offered)
        if len(matches) == 1:
            return matches[0]
        cause = f"has {len(matches)} such channels" if matches else f"does not offer {pattern}"
        raise WaveformError(
            f"{self._title} {cause}. Give --channel one of: {listed(matches or offered, _MOST_LISTED)}."
        )

    def fetch(self, channels: Sequence[str], span: Span) -> Archive:
        """The files last as long as the command. A channel with no data is named, and the others go on."""
        self._refuse_years(channels, span)
        folder = Path(tempfile.mkdtemp(prefix="tremorwatch-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        files, absences = [], []
        for channel in channels:
            try:
                with terminal.progress(f"Fetching {channel}") as advance:
                    files += self._tanks.fetch(channel, span, folder, on_progress=advance)
            except NoSamplesError as error:
                absences.append(error)
        if not files:
            raise absences[0]
        for absence in absences:
            terminal.warn(str(absence))
        return Archive(files)

    def _refuse_years(self, channels: Sequence[str], span: Span) -> None:
        for channel in sorted({*channels} & {*self._tanks.channels}) if span.start == ALL_TIME.start else ():
            held = self._tanks.extent(channel)
            if (duration := min(held.end, span.end) - held.start) > _LONGEST_UNASKED:
                raise SettingsError(
                    f"{self._title} holds {describe_duration(duration)} of {channel}. Say where to begin, with --start."
                )
