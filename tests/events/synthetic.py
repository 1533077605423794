"""Labelled synthetic events, and a continuous record with a swarm of them."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests import records
from tremorwatch.events import training
from tremorwatch.events.examples import load_examples
from tremorwatch.events.labels import read_labels
from tremorwatch.events.recipe import EventRecipe
from tremorwatch.parallel import Workers
from tremorwatch.simulator.events import synthetic_event
from tremorwatch.simulator.signals import earthquake
from tremorwatch.times import HOUR
from tremorwatch.waveforms.packet import Packet

CLASSES = ("LP", "VT", "rockfall")


def write_labelled(folder, count=48, names=CLASSES):
    """Four events a day, a file each."""
    rng, lines = np.random.default_rng(0), ["file,label"]
    for number in range(count):
        samples = synthetic_event(CLASSES[number % 3], 75.19, rng, scatter=0.2).astype(np.int32)
        packet = Packet(records.CHANNEL, records.ORIGIN + 6 * HOUR * number, 75.19, samples)
        records.write_miniseed(folder / "events" / f"{number}.mseed", [packet])
        lines.append(f"events/{number}.mseed,{names[number % 3]}")
    (folder / "labels.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / "labels.csv"


@cache
def examples(recipe, names=CLASSES):
    with TemporaryDirectory() as folder:
        return load_examples(read_labels(write_labelled(Path(folder), names=names)), recipe, None, lambda share: None)


@cache
def event_model(names=CLASSES):
    recipe = EventRecipe(trees=30)
    return training.train(examples(recipe, names), recipe, 0, Workers(), lambda share: None)[0]


@cache
def swarm():
    """Two and a half quiet hours, but for 40 VT events, 45 s apart from minute 10 on."""
    packet, rng = records.between(records.quiet(), 0, 150), np.random.default_rng(1)
    samples = packet.samples.copy()
    for number in range(40):
        event = 15 * np.std(np.diff(packet.samples)) * earthquake(packet.rate_hz, rng, 2.5, (5, 11))
        first = round((600 + 45 * number) * packet.rate_hz)
        samples[first : first + len(event)] += event
    return replace(packet, samples=samples.round().astype(np.int32))
