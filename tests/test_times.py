import pytest

from tremorwatch.errors import SettingsError
from tremorwatch.times import HOUR, MINUTE, SECOND, describe_duration, format_time, parse_span, parse_time


@pytest.mark.parametrize(
    "text",
    [
        "2025-03-25T13:05:00Z",
        "2025-03-25 13:05",
        "20250325T130500",
        "2025-03-25T15:05:00+02:00",
        " 2025-03-25t13:05:00z ",
        "2025-03-25 13:05:00 UTC",
        "2025/03/25 13:05:00",
        "2025/3/25 13:05",
        "25.03.2025 13:05",
        "25/03/2025 13:05:00",
        "3/25/2025 1:05 PM",
        "25 Mar 2025 13:05",
        "25-Mar-2025 13:05:00.000",
        "March 25, 2025 13:05",
    ],
)
def test_spellings_of_one_time(text):
    assert parse_time(text) == 1742907900 * SECOND


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("03/04/2025 10:00", "day/month or month/day"),
        ("yesterday", "not a time"),
        ("2025-02-30", "not a time"),
        ("45741.5", "not a time"),
        ("9999-01-01", "out of range"),
    ],
)
def test_doubtful_times_are_refused(text, complaint):
    with pytest.raises(SettingsError, match=complaint):
        parse_time(text)


def test_times_are_written_in_utc_with_z():
    assert format_time(1742907900 * SECOND) == "2025-03-25T13:05:00Z"
    assert format_time(1742907900 * SECOND + 480_000_000) == "2025-03-25T13:05:00.480Z"


def test_a_span_runs_forwards():
    with pytest.raises(SettingsError, match="earlier time first"):
        parse_span("2025-03-25/2025-03-24")


def test_durations_read_naturally():
    durations = [45 * SECOND, MINUTE, 90 * MINUTE, 210 * MINUTE, 96 * HOUR]
    assert list(map(describe_duration, durations)) == ["45 seconds", "1 minute", "90 minutes", "3.5 hours", "4 days"]
