"""What a notice, a reminder and the digest say of named signals, and of the alerts of earlier releases."""

import time
from zoneinfo import ZoneInfo

import pytest

from tests.records import CHANNEL, ORIGIN
from tremorwatch.config.file import TargetConfig, load_config
from tremorwatch.monitor.alerts import Finding
from tremorwatch.notify.digest import digest
from tremorwatch.notify.message import Message, Style
from tremorwatch.notify.notifier import Notifier
from tremorwatch.state._declaring import KnownRequest, declare, withdraw
from tremorwatch.state.schemas import Remark
from tremorwatch.state.view import StateView
from tremorwatch.store.inbox import Entry
from tremorwatch.store.writer import Commit, Writer
from tremorwatch.times import DAY, HOUR, MINUTE, SECOND, format_time

STYLE = Style(ZoneInfo("America/Anchorage"), "https://example.org")
SENTENCE = "Spurr: tremor at 1-5 Hz, 28 dB above usual on 2 of 4 stations, for 4 minutes and rising."
FIGURES = {"signal": "tremor", "band_hz": [1, 5], "stations_db": {"AV.A": 28.2, "AV.B": 21}, "others_db": {"AV.C": -1}}
TREMOR = FIGURES | {"notice": "critical", "episode": "e", "activity": "shaking", "why": "It is strong."}


def alert(message=SENTENCE, evidence=TREMOR, kind="network", severity="critical", state="raised", minute=4, at=None):
    return Finding(kind, state, severity, ORIGIN, ORIGIN + minute * MINUTE, message, evidence).at(at, "Spurr")


def lines(alert, **options):
    return Message.of([Entry("1", alert, False)], STYLE, **options).text.splitlines()


@pytest.fixture
def view(processes, client):
    return StateView(load_config(processes.config(1, {CHANNEL: "m.npz"}, volcano="Spurr")), client)


def write(client, alerts, active, **more):
    state = {"name": "Spurr", "channels": [], "stations": 4, "stations_needed": 2, "arrestor": None}
    state |= {"stations_able_to_vote": [], "stations_alarmed": [], "active_alerts": [x.model_dump() for x in active]}
    state |= {"activities": {"shaking": [["level", "critical", 21, ["tremor"], [1, 5], 0]]}}
    Writer(client, HOUR, 100).commit(Commit(volcanoes={"Spurr": state | more}, alerts=[(x, False) for x in alerts]))


def test_a_notice_says_what_then_why_then_what_to_do():
    told = alert(evidence=TREMOR | {"advice": "Call Ana.", "stations_clipped": ["AV.A"], "stations_blind": ["AV.D"]})
    assert lines(told) == [
        f"CRITICAL {SENTENCE}",
        "Why critical: It is strong.",
        "Advice: Call Ana.",
        "AV.A: +28 dB at 1-5 Hz, clipped",
        "AV.B: +21 dB at 1-5 Hz",
        "AV.C: -1 dB at 1-5 Hz",
        "Blind: AV.D",
        "Episode began 2024-03-01 06:00 UTC (Thu 21:00 AKST)",
        "Known 2024-03-01 06:04 UTC (Thu 21:04 AKST)",
        f"Alert [{told.id}]",
        f"https://example.org/#/?volcano=Spurr&alert={told.id}",
    ]
    assert lines(told, limit=200) == [f"CRITICAL {SENTENCE}", f"{told.time} [{told.id}]"]
    assert Message.of([Entry("1", told, False)], limit=160).length <= 160


def test_no_level_is_given_in_a_band_that_was_not_measured():
    line = TREMOR | {"band_hz": [1.5, 1.8], "others_db": {"AV.C": 0}}
    assert "AV.C: not seen at 1.5-1.8 Hz" in lines(alert(evidence=line))


def test_an_end_and_a_volcano_of_one_station_keep_their_sentences():
    end = alert("Spurr: too few stations still have the tremor, but AV.A is blind.", state="cleared")
    assert lines(end)[0] == f"Ended, {end.message}"
    assert lines(alert("AV.A: tremor.", at="AV.A..BHZ"))[0] == "CRITICAL Spurr, AV.A: tremor."


def test_the_alerts_of_an_earlier_release_are_still_worded():
    old = {"reason": "lasting", "change_db": 28, "band_hz": [1, 5], "stations_alarmed": ["AV.A", "AV.B"], "stations": 4}
    assert lines(alert("Shaking has lasted.", old | {"stations_db": {"AV.A": 28}}))[:3] == [
        "CRITICAL Spurr: lasting shaking +28 dB at 1-5 Hz, 2 of 4 stations, since 21:00 AKST",
        "Shaking has lasted.",
        "AV.A: +28 dB at 1-5 Hz",
    ]
    swarm = lines(alert("40 events.", {"notice": "warning"}, "swarm", "warning", at=CHANNEL))
    assert (swarm[1], "AKST" in swarm[2], swarm[-1].startswith("https://")) == ("40 events.", True, True)


def test_reminders_have_the_present_figures_and_rest_while_it_is_known(view, client):
    sent, first, now = [], alert(), format_time(ORIGIN + 3 * HOUR)
    notifier = Notifier(TargetConfig(name="duty", url="http://127.0.0.1:1", repeat_minutes=1e-6), sent.append, client)
    notifier.inbox.open()
    figures = FIGURES | {"stations_db": {"AV.A": 33}}
    present = {"e": {"time": now, "seen": now, "message": "Spurr: tremor, for 3 hours.", "evidence": figures}}

    def is_reminded():
        sent.clear()
        notifier.step(0)
        return [each.is_reminder for each in sent] == [True]

    write(client, [first], [first], present=present)
    assert [is_reminded(), is_reminded()] == [False, True]
    assert sent[0].title == "Reminder. CRITICAL Spurr: tremor, for 3 hours."
    for line in "AV.A: +33 dB at 1-5 Hz", "Figures of 2024-03-01 09:00 UTC, 3 hours after it began":
        assert line in sent[0].body.splitlines()
    assert sent[0].entries[0].alert == first

    made = declare(view, KnownRequest(volcano="Spurr", minutes=60))
    assert not is_reminded()
    withdraw(view, made.id, Remark())
    assert is_reminded()
    declare(view, KnownRequest(volcano="Spurr", minutes=2 / 60))
    assert not is_reminded()
    time.sleep(2)
    assert is_reminded()

    declare(view, KnownRequest(volcano="Spurr", minutes=60))
    stronger = alert(minute=200)
    write(client, [stronger], [stronger], present=present)
    assert [is_reminded(), is_reminded()] == [False, True]


def test_the_digest_names_what_was_only_recorded(view, client):
    untold = {"notice": None, "episode": "x"}
    usual = [
        alert("", untold | {"signal": "explosion", "activity": "usual"}, severity="info", minute=x) for x in (1, 2)
    ]
    known = alert("", untold | {"signal": "tremor", "activity": "shaking", "known": "k"}, minute=3)
    part = alert("", untold | {"signal": "tremor", "activity": "XX.SYN1"}, "station", "warning", at=CHANNEL)
    write(client, [*usual, known, part], [known])
    declare(view, KnownRequest(volcano="Spurr", minutes=60, by="Ana"))
    message = digest(view, ORIGIN / SECOND, (ORIGIN + DAY) / SECOND, 4000)
    assert message.title.startswith("Digest: 0 notice(s), 3 change(s) not told")
    _, declared, *rest = message.body.splitlines()
    assert (declared.startswith("Known at Spurr until"), "by Ana" in declared) == (True, True)
    assert rest == ["Not told: Spurr, usual explosion, 2 time(s)", "Not told: Spurr, known tremor, 1 time(s)"]
