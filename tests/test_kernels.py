import os
import shutil
import subprocess
import sys
from pathlib import Path

import tremorwatch

SCRIPT = """
import numpy as np
from tremorwatch.som.hits import count_hits
count_hits(np.zeros((1, 2), int), 1)
print(sum(count_hits.stats.cache_hits.values()))
"""


def test_a_restart_does_not_recompile_even_with_nowhere_to_write_but_the_temporary_folder(tmp_path):
    # A file in the place of each cache folder stops even root from writing there.
    package = shutil.copytree(
        Path(tremorwatch.__file__).parent, tmp_path / "tremorwatch", ignore=shutil.ignore_patterns("__pycache__")
    )
    for blocked in package / "som" / "__pycache__", tmp_path / "home":
        blocked.touch()
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    hits = [
        subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, text=True)
        for _ in range(2)
    ]
    assert hits == ["0\n", "1\n"]
    assert list(tmp_path.glob("tremorwatch-kernels-*/*/*.nbc"))


def test_a_kernel_is_compiled_anew_when_one_that_it_calls_in_another_file_changes(tmp_path):
    head = "from tremorwatch.kernels import kernel\n"
    (tmp_path / "middle.py").write_text(f"{head}from inner import one\n@kernel\ndef two(): return 2 * one()\n")
    (tmp_path / "outer.py").write_text(f"{head}from middle import two\n@kernel\ndef four(): return 2 * two()\n")
    answers = []
    for value in 1, 10:
        (tmp_path / "inner.py").write_text(f"{head}@kernel\ndef one(): return {value}\n")
        script = "from outer import four; print(four())"
        answers.append(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True))
    assert answers == ["4\n", "40\n"]
