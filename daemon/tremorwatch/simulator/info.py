"""Answers to SeedLink's INFO command: XML, cut into text records."""

from xml.etree import ElementTree

from pymseed import DataEncoding, MS3Record

from tremorwatch import __version__
from tremorwatch.times import Span, to_datetime
from tremorwatch.waveforms.miniseed import RECORD_BYTES

SOFTWARE = f"SeedLink v3.1 (tremorwatch/{__version__}) :: SLPROTO:3.1 NSWILDCARD"
ORGANISATION = "tremorwatch replay server"
_CAPABILITIES = ("dialup", "multistation", "window-extraction", "info:id", "info:stations", "info:streams")


def info_frames(level: str, streams: dict[str, Span]) -> bytes:
    root = ElementTree.Element("seedlink", software=SOFTWARE, organization=ORGANISATION)
    if level == "CAPABILITIES":
        for name in _CAPABILITIES:
            ElementTree.SubElement(root, "capability", name=name)
    elif level in ("STATIONS", "STREAMS"):
        _list_stations(root, streams, with_streams=level == "STREAMS")
    template = MS3Record(reclen=RECORD_BYTES, encoding=DataEncoding.TEXT)
    template.formatversion, template.sourceid, template.starttime = 2, "FDSN:XX_INFO__I_N_F", 0
    *first, last = template.generate(b'<?xml version="1.0"?>' + ElementTree.tostring(root), "t")
    return b"".join(b"SLINFO *" + record for record in first) + b"SLINFO  " + last


def _list_stations(root: ElementTree.Element, streams: dict[str, Span], *, with_streams: bool) -> None:
    stations: dict[tuple[str, str], ElementTree.Element] = {}
    for channel, span in sorted(streams.items()):
        network, station, location, code = channel.split(".")
        if (network, station) not in stations:
            stations[network, station] = ElementTree.SubElement(root, "station", name=station, network=network)
        if with_streams:
            begin, end = (f"{to_datetime(time):%Y/%m/%d %H:%M:%S.%f}"[:-2] for time in span)
            described = {"location": location, "seedname": code, "type": "D", "begin_time": begin, "end_time": end}
            ElementTree.SubElement(stations[network, station], "stream", described)
