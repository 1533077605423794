"""What a classifier makes of events."""

from typing import NamedTuple

from tremorwatch.arrays import Booleans, Floats, Integers

UNCERTAIN = "uncertain"


class Verdicts(NamedTuple):
    """One entry for each event."""

    answers: Integers  # the likeliest class
    confidences: Floats
    votes: Booleans  # for each class, whether its own classifier said yes, before conflicts were settled


class Validated(NamedTuple):
    """The verdicts on events that the classifier was tuned but not fitted on; and in words, what was chosen."""

    verdicts: Verdicts
    choices: dict[str, str]
