"""Training a 20 x 15 flat map on 10,000 spectra of 192 bins for 100 epochs, beside other SOM libraries.

python benchmarks/training.py [WAVEFORMS...]    (18 hours of one channel; by default, the synthetic volcano)
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from measuring import MIDNIGHT, race

from tremorwatch.arrays import Floats
from tremorwatch.model.recipe import preset
from tremorwatch.model.training_set import gather
from tremorwatch.simulator.volcano import STATIONS, SyntheticVolcano
from tremorwatch.som.map import SelfOrganisingMap
from tremorwatch.som.similarity import Similarity
from tremorwatch.som.training import train_map
from tremorwatch.times import DAY, Span
from tremorwatch.waveforms.archive import Archive

RECIPE = preset("raoul")
SHORTENED = {"minisom": 2, "somoclu": 10}  # epochs; their times are scaled up to 100
KOHONEN = """
library(kohonen); set.seed(1); files <- commandArgs(TRUE)
x <- matrix(readBin(files[1], "double", 192e4), ncol = 192, byrow = TRUE)
map <- som(x, somgrid(20, 15, "rectangular", "gaussian"), rlen = 100, alpha = c(0.1, 0.001), radius = c(10, -10), keep.data = FALSE)
writeBin(as.vector(t(getCodes(map))), files[2])
"""


def spectra(sources: list[str]) -> Floats:
    if sources:
        archive = Archive(sources)
        packets = archive.packets(archive.choose_channel())
    else:
        packets = SyntheticVolcano(MIDNIGHT).packets(STATIONS[0], Span(MIDNIGHT, MIDNIGHT + DAY))
    return gather(packets, RECIPE.spectrum).spectra.vectors[:10_000]


def ours(vectors: Floats, algorithm: str, measure: str = "euclidean") -> Floats:
    schedule = RECIPE.schedule.overridden({"algorithm": algorithm})
    return train_map(vectors, RECIPE.grid, Similarity(measure=measure), schedule).som.code_vectors


def xpysom(vectors: Floats) -> Floats:
    from xpysom import XPySom

    som = XPySom(20, 15, 192, sigma=10, sigmaN=0.01, random_seed=1, xp=np)
    som.random_weights_init(vectors)
    som.train(vectors, 100)
    return som.get_weights()


def somoclu(vectors: Floats) -> Floats:
    from somoclu import Somoclu

    som = Somoclu(20, 15, initialcodebook=vectors[:300].copy(), compactsupport=False)
    som.train(vectors, epochs=SHORTENED["somoclu"], radius0=10, radiusN=0.1)
    return som.codebook


def minisom(vectors: Floats) -> Floats:
    from minisom import MiniSom

    som = MiniSom(20, 15, 192, sigma=10, learning_rate=0.1, random_seed=1)
    som.random_weights_init(vectors)
    som.train(vectors, SHORTENED["minisom"], random_order=True, use_epochs=True)
    return som.get_weights()


def kohonen(vectors: Floats) -> Floats:
    with tempfile.TemporaryDirectory() as folder:
        script, given, trained = (Path(folder) / name for name in ("train.R", "vectors", "codes"))
        script.write_text(KOHONEN)
        vectors.astype(np.float64).tofile(given)
        subprocess.run(["Rscript", script, given, trained], check=True)
        return np.fromfile(trained)


def is_installed(peer: str) -> bool:
    if peer != "kohonen":
        return find_spec(peer) is not None
    return bool(shutil.which("Rscript")) and not subprocess.run(["Rscript", "-e", "library(kohonen)"]).returncode


def compare(vectors: Floats, algorithm: str, peers: list[Callable[[Floats], Floats]]) -> None:
    ours(vectors[:300], algorithm)  # compiles, or loads, the kernels
    contestants = {algorithm: partial(ours, vectors, algorithm), "with WCC": partial(ours, vectors, algorithm, "wcc")}
    for peer in peers:
        if is_installed(peer.__name__):
            contestants[peer.__name__] = partial(peer, vectors)
        else:
            print(f"{peer.__name__} is not installed.")
    seconds, maps = race(contestants)
    for name, took in seconds.items():
        took *= 100 / SHORTENED.get(name, 100)
        error = SelfOrganisingMap(RECIPE.grid, Similarity(), maps[name].reshape(300, 192)).project(vectors).bmu_error
        quality = "" if name in SHORTENED else f"   Euclidean quantisation error {error.mean():.5f}"
        print(f"{name:9} {took:7.2f} s {took / seconds[algorithm]:7.2f} times ours{quality}", flush=True)


def main(sources: list[str]) -> None:
    vectors = spectra(sources)
    compare(vectors, "batch", [xpysom, somoclu])
    compare(vectors, "online", [kohonen, minisom])


if __name__ == "__main__":
    main(sys.argv[1:])
