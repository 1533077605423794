"""The channels in a server's answer to INFO STREAMS: XML in version 3, JSON in version 4."""

import json
from xml.etree import ElementTree


def channels_in_xml(listing: bytes) -> set[str]:
    return {
        "{network}.{name}.{location}.{seedname}".format_map({"location": ""} | stream.attrib | station.attrib).replace(
            " ", ""
        )
        for station in ElementTree.fromstring(listing.rstrip(b"\0 ")).iter("station")
        for stream in station.iter("stream")
        if stream.get("type", "D") == "D"
    }


def channels_in_json(listing: str) -> set[str]:
    channels = set()
    for station in json.loads(listing).get("station", []):
        for stream in station.get("stream", []):
            location, _, code = stream["id"].partition("_")
            if stream.get("subformat", "D") == "D":
                channels.add(f"{station['id'].replace('_', '.')}.{location}.{code.replace('_', '')}")
    return channels
