"""A channel's level minute by minute, kept beside its history. It goes on through clipping, and needs no model."""

from typing import Any

from tremorwatch._alarm.measure.levels import MinuteLevels
from tremorwatch.spectra.band_levels import BANDS_HZ, BELOW_RSAM, RSAM
from tremorwatch.times import MINUTE, format_time

LEVEL_BANDS_HZ = BANDS_HZ[BELOW_RSAM:RSAM]


def levels_name(channel: str) -> str:
    """What to ask `Reader.history` for. No channel id has a colon."""
    return f"levels:{channel}"


def level_row(minute: MinuteLevels) -> dict[str, Any]:
    """In dB above the usual background: RSAM, and each of LEVEL_BANDS_HZ. `time` is the end of the minute."""
    bands_db = minute.bands_db.tolist()
    return {
        "time": format_time(minute.minute * MINUTE),
        "level_db": round(bands_db[RSAM], 1),
        "bands_db": [round(each, 1) for each in bands_db[BELOW_RSAM:RSAM]],
        "clipped": minute.is_clipped,
    }
