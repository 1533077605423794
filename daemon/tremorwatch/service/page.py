"""The page at /: a table of the channels, which reloads itself."""

import time
from html import escape

from tremorwatch.service.observer import Observer
from tremorwatch.times import SECOND, format_time

_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="refresh" content="5"><link rel="icon" href="data:,"><title>tremorwatch</title>
<style>body{{font:16px system-ui;margin:2em}}td,th{{padding:.4em .8em;text-align:left;border-bottom:1px solid #ccc}}
table{{border-collapse:collapse}}.attention{{background:#fde8c8}}</style>
<h1>tremorwatch</h1><p>As of {now}. <a href="docs">API</a>, <a href="metrics">metrics</a>.</p>
<table><tr><th>Volcano<th>Channel<th>Status<th>Data until<th>Regime<th>Alerts in force{rows}</table></html>"""


def status_page(observer: Observer) -> str:
    rows = [
        _row([each.name, "network", "", "", "", each.active_alerts[0].message], True)
        for each in observer.view.volcanoes()
        if each.active_alerts
    ]
    for each in observer.view.channels():
        alerts = " ".join(alert.message for alert in each.active_alerts)
        cells = [each.volcano, each.id, each.status, each.time or "", each.regime_name or "", alerts]
        rows.append(_row(cells, each.status != "ok" or bool(alerts)))
    return _PAGE.format(now=format_time(int(time.time()) * SECOND), rows="".join(rows))


def _row(cells: list[str], needs_attention: bool) -> str:
    return ('<tr class="attention">' if needs_attention else "<tr>") + "".join(f"<td>{escape(cell)}" for cell in cells)
