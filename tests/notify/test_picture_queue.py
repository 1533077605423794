import time

from tremorwatch.monitor.alerts import Finding
from tremorwatch.notify import courier
from tremorwatch.notify.message import Style
from tremorwatch.notify.senders import Outlet
from tremorwatch.store.inbox import Entry
from tremorwatch.times import HOUR


def test_pictures_hold_no_fresh_notice_up_for_more_than_ten_seconds(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(courier, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))

    def draw(alert, title, wait_seconds, is_of_now):
        clock[0] += min(3, wait_seconds)
        return b"png" if wait_seconds >= 3 else None

    def send(queue):
        return [sender.compose([each], queue=queue[place:]).picture for place, each in enumerate(queue)]

    def entries(count, late=False):
        finding = Finding("network", "raised", "critical", HOUR, time.time_ns(), "", {})
        return [Entry(str(number), finding.at(None, f"V{number}"), late) for number in range(count)]

    sender = courier.Courier(Outlet(print, takes_pictures=True), Style(), draw)
    assert (send(entries(20)), clock) == ([b"png"] * 3 + [None] * 17, [10])
    assert send(entries(1)) == [b"png"]
    assert send(entries(6, late=True)) == [b"png"] * 6
