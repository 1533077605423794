"""The SESAME ASCII format: a header of KEY = value, a line of ####, and a column for each component."""

import io
import re
import warnings
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tremorwatch.errors import WaveformError
from tremorwatch.times import from_datetime, nanoseconds
from tremorwatch.waveforms.packet import Packet

_COMPONENTS = {"V": "Z", "U": "Z"}


def is_saf(content: bytes) -> bool:
    return b"sesame ascii data format" in content[:100].lower()


def read_saf(content: bytes, path: Path) -> list[Packet]:
    head, *rest = re.split(
        r"(?m)^####.*$", content.decode("latin-1").replace("\r\n", "\n").replace("\r", "\n"), maxsplit=1
    )
    header = {key.upper(): value.strip() for key, value in re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)$", head)}
    try:
        rate_hz = float(header["SAMP_FREQ"].replace(",", "."))
        *calendar, seconds = header["START_TIME"].replace(",", ".").split()
        year, month, day, hour, minute = map(int, calendar)
        start = from_datetime(datetime(year, month, day, hour, minute, tzinfo=UTC)) + nanoseconds(float(seconds))
        with warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(io.StringIO("".join(rest).replace(",", ".")), ndmin=2)
        if table.shape[1] != 3 or not 0 < rate_hz < 1e6:
            raise ValueError("it needs a sampling rate above 0, and three columns after a line of ####")
    except (KeyError, ValueError, OverflowError) as error:
        reason = f"its header has no {error}" if isinstance(error, KeyError) else str(error).partition("; use")[0]
        raise WaveformError(f"{path} is not a whole SAF file: {reason}. Mend it, or export it again.") from None
    station = re.sub(r"[^\w-]", "_", header.get("STA_CODE", ""))
    letters = [(header.get(f"CH{column}_ID") or usual)[0].upper() for column, usual in enumerate("VNE")]
    letters = [_COMPONENTS.get(letter, letter) for letter in letters]
    letters = letters if sorted(letters) == list("ENZ") else list("ZNE")  # the order that the format prescribes
    return [
        Packet(f".{station}..{letter}", start, rate_hz, table[:, column].copy())
        for column, letter in enumerate(letters)
    ]
