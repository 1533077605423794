"""A program that was written against a release keeps working."""

import pickle
import re
from pathlib import Path

import pytest

from tests.released.surface import commands_and_routes, look_up, parameters_of, surface

PUBLIC = Path(__file__).with_name("public.txt")
LISTS = sorted(set(PUBLIC.parent.glob("*.txt")) - {PUBLIC})


def breaks(old, new):
    """Whether some call with the old parameters would now fail, or mean something else."""

    def by_position(words):
        return [each.rstrip("=") for each in words[: words.index("*") if "*" in words else None]]

    is_reordered = by_position(new)[: len(by_position(old))] != by_position(old)
    is_gone = any(each not in new and f"{each}=" not in new for each in old if each != "*")
    return is_reordered or is_gone or any(each not in old for each in new if not each.endswith(("=", "*")))


def is_kept(line, others):
    if not (found := re.fullmatch(r"([\w.]+):([\w.]+)(?:\((.*)\))?", line)):
        return line in others
    try:
        thing = look_up(found[1], found[2])
    except (ImportError, AttributeError):
        return False
    return found[3] is None or not breaks(found[3].split(), parameters_of(thing) or [])


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.stem)
def test_all_that_was_released_is_still_there(path):
    others, lines = set(commands_and_routes()), path.read_text().splitlines()
    assert len(lines) > 1000
    assert [line for line in lines if not is_kept(line, others)] == []


def test_the_list_of_public_names_is_the_codes():
    """Each public name is a promise for ever. Make a new one private, or else run surface.py as it says."""
    assert set(surface()) ^ set(PUBLIC.read_text().splitlines()) == set()


def undocumented(lines):
    """The last words of those that no release had, and that the manual does not name."""
    released = {line.partition("(")[0] for path in LISTS for line in path.read_text().splitlines()}
    manual = "\n".join(page.read_text(encoding="utf-8") for page in PUBLIC.parents[2].glob("docs/*.md"))
    words = (re.split("[ :.]", name)[-1] for line in lines if (name := line.partition("(")[0]) not in released)
    return [word for word in words if not re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", manual)]


def test_a_new_public_name_is_in_the_manual():
    assert undocumented(PUBLIC.read_text().splitlines()) == []
    assert undocumented(["tremorwatch.times:a_new_helper(time)", "tremorwatch run --new"]) == ["a_new_helper", "--new"]


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        ("a b= c= * d= e=", False),
        ("a= b= d=", False),
        ("b= a * d=", True),
        ("a b * d=", True),
        ("a b= * d= e", True),
        ("a b=", True),
    ],
)
def test_the_check_knows_a_break(new, is_broken):
    assert breaks(["a", "b=", "*", "d="], new.split()) == is_broken
    assert not is_kept("tremorwatch.service.watch:Absent", set())


def test_an_old_name_is_the_new_thing():
    from tremorwatch.service.notify import message as old_message
    from tremorwatch.service.watch import Watch

    from tremorwatch.live.channel import LiveChannel
    from tremorwatch.live.status import DaemonStatus
    from tremorwatch.notify import message

    assert (Watch, old_message) == (LiveChannel, message)
    assert pickle.loads(b"ctremorwatch.service.watch\nWatch\n.") is LiveChannel
    status = DaemonStatus.__new__(DaemonStatus)
    status.pipeline = "the pipeline"
    assert status.crew == "the pipeline"
