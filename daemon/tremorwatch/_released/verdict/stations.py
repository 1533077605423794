"""When one station is worth telling of, though its volcano's other stations have nothing."""

from collections.abc import Mapping, Sequence

from tremorwatch._released.verdict.ballot_box import Witness
from tremorwatch._released.verdict.cases import Case
from tremorwatch.monitor.settings import NetworkSettings, NoticeSettings
from tremorwatch.severity import rank

_WHOLE_BAND_DB = 5  # a rise of all of 1-5 Hz is as strong as a line that is this much higher
_DEFAULT = NoticeSettings()


def station_case(
    components: Sequence[Witness], settings: NetworkSettings, notices: Mapping[str, NoticeSettings]
) -> Case | None:
    """The gravest that any of a station's channels makes."""
    cases = []
    for witness in components:
        notice = notices.get(witness.channel, _DEFAULT)
        cases += [_alarm(witness, notice), _shaking(witness, settings, notice)]
    return max(filter(None, cases), key=lambda case: (rank(case.severity), case.is_loud), default=None)


def _alarm(witness: Witness, notice: NoticeSettings) -> Case | None:
    departure = witness.departure
    if departure is None or departure.severity is None:
        return None
    if notice.every_alarm or departure.is_insistent or departure.severity == "critical":
        return Case("change", departure.severity, [witness], 1)
    if departure.doubt not in (None, "coda"):
        return None
    is_strong = max(departure.size_db, witness.shaking.lasting_db + _WHOLE_BAND_DB) >= notice.strong_db
    has_grown = departure.growth_db >= notice.growth_db
    has_lasted = departure.minutes >= notice.after_minutes and departure.is_present
    if is_strong or (departure.doubt is None and (has_grown or has_lasted)):
        return Case("change", departure.severity, [witness], 1)
    return None


def _shaking(witness: Witness, settings: NetworkSettings, notice: NoticeSettings) -> Case | None:
    shaking = witness.shaking
    if not witness.speaks_alone or shaking.is_distant or shaking.is_habit(shaking.level_db):
        return None
    least_db = max(settings.strong_db, notice.strong_db)
    return Case("lasting", "warning", [witness], 1) if max(shaking.lasting_db, shaking.level_db) >= least_db else None
