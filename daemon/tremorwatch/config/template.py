"""The commented configuration that `tremorwatch init` writes."""

import json
import tomllib
from collections.abc import Sequence
from pathlib import Path

from tremorwatch.config.file import Config
from tremorwatch.waveforms.link import Server

_TEMPLATE = """\
# tremorwatch: docs/configuration.md describes every key. Paths are relative to this file.

state_dir = "state"  # the daemon's own Redis keeps the history and the alerts here
time_zone = "UTC"  # notices give the time in this zone too, like "America/Anchorage"

[seedlink]
address = {address}
{protocol}
[http]
port = 8080  # the page, the API and the metrics, on this machine only

# Where `tremorwatch retrain` finds past data. With none of these three, it takes what the server above still holds:
# often only hours for SeedLink, and weeks or more for a wave server.
[training]
{archive}
{fdsn}
{winston}
last = "14d"

[rules]
sensitivity = "normal"  # or "low" or "high"

# Who is told. The address is a webhook, or one for Apprise such as mailto://...
# [[notify]]
# name = "duty"
# url_file = "duty-url.txt"

# An outside monitor, which raises the alarm when the daemon stops calling it.
# [heartbeat]
# url_file = "heartbeat-url.txt"

# The stations of one volcano are judged together, so give each volcano its own table.
# A channel's model is models/ID.npz, unless it has a `model` key.
[[volcano]]
name = {volcano}
{channels}"""


def config_template(
    server: Server,
    channels: Sequence[str],
    volcano: str | None,
    archive: Path | None,
    fdsn: str | None,
    winston: str | None = None,
) -> str:
    protocols = {
        "v3": "",
        "v4": f'protocol = "v4"\ntls = {json.dumps(server.tls)}\n',
        "winston": 'protocol = "winston"  # a Winston or Earthworm wave server, which is polled\n',
    }
    text = _TEMPLATE.format(
        address=_quoted(str(server.address)),
        protocol=protocols[server.protocol],
        archive=f"archive = [{_quoted(str(archive))}]" if archive else '# archive = ["/data/sds"]',
        fdsn=f"fdsn = {_quoted(fdsn)}" if fdsn else '# fdsn = "https://service.example.org"',
        winston=f"winston = {_quoted(winston)}" if winston else '# winston = "winston.example.org:16022"',
        volcano=_quoted(volcano) if volcano else '"Volcano"  # give it its name',
        channels="".join(f'\n[[volcano.channel]]\nid = "{channel}"\n' for channel in channels),
    )
    Config.checked(tomllib.loads(text), "the new configuration")
    return text


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's too, except that TOML also wants DEL escaped."""
    return json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False).replace("\x7f", "\\u007f")
