"""The channels in a server's answer to INFO STREAMS: XML in version 3, JSON in version 4."""

import json
from typing import TypeAlias
from xml.etree import ElementTree

from tremorwatch.errors import SettingsError
from tremorwatch.times import parse_time

Listing: TypeAlias = dict[str, int | None]  # each channel, with the end of its data if the server says


def channels_in_xml(answer: bytes) -> Listing:
    channels = {}
    for station in ElementTree.fromstring(answer.rstrip(b"\0 ")).iter("station"):
        for stream in station.iter("stream"):
            codes = (
                station.get("network"),
                station.get("name"),
                stream.get("location", "").strip(" -"),
                stream.get("seedname"),
            )
            if stream.get("type", "D") == "D":
                channels[".".join(map(str, codes))] = _time(stream.get("end_time", ""))
    return channels


def channels_in_json(answer: str) -> Listing:
    channels = {}
    for station in json.loads(answer).get("station", []):
        for stream in station.get("stream", []):
            location, _, code = stream["id"].partition("_")
            if stream.get("subformat", "D") == "D":
                channel = f"{station['id'].replace('_', '.')}.{location}.{code.replace('_', '')}"
                channels[channel] = _time(stream.get("end_time", ""))
    return channels


def _time(text: str) -> int | None:
    try:
        return parse_time(text)
    except SettingsError:
        return None
