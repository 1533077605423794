import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tremorwatch.errors import ModelError
from tremorwatch.model.file import MAX_BYTES, load_model, save_model


def rewritten(source, target, **changes):
    np.savez(target, **{**np.load(source), **changes})
    return target


def test_a_model_is_named_by_its_content(model, model_file, tmp_path):
    assert model.hash == load_model(model_file).hash == hashlib.sha256(model_file.read_bytes()).hexdigest()[:12]
    assert save_model(load_model(model_file), tmp_path / "copy.npz").hash == model.hash
    renamed = save_model(model.relabelled(1, {"name": "calm"}), tmp_path / "renamed.npz")
    assert (renamed.hash != model.hash, renamed.map_hash) == (True, model.map_hash)


def test_numpy_alone_can_read_it(model, model_file):
    arrays = np.load(model_file, allow_pickle=False)
    assert json.loads(arrays["description"].tobytes())["format_version"] == 1
    np.testing.assert_array_equal(arrays["code_vectors"], model.som.code_vectors)


def test_a_file_of_format_1_still_opens_whole():
    model = load_model(Path(__file__).parent / "format-1.npz")
    assert (model.provenance.channel, model.som.code_vectors.shape) == ("XX.SYN1..BHZ", (36, 141))
    assert [regime.name for regime in model.regimes] == ["quiet", "degassing"]
    assert len(model.hits.slots) == model.provenance.spectra == 2158


def test_a_later_format_asks_for_an_upgrade(model_file, tmp_path):
    description = np.frombuffer(b'{"format": "tremorwatch-model", "format_version": 99}', np.uint8)
    with pytest.raises(ModelError, match=r"version 99.*Upgrade"):
        load_model(rewritten(model_file, tmp_path / "later.npz", description=description))


@pytest.mark.parametrize(
    "changes",
    [
        {"code_vectors": np.array([{"pickled": True}])},
        {"code_vectors": np.zeros((3, 3), "f4")},
        {"code_vectors": np.full((300, 141), np.nan, "f4")},
        {"node_regimes": np.full(300, 77, "i2")},
        {"description": np.frombuffer(b"[" * 100_000, np.uint8)},
    ],
)
def test_wrong_contents_are_refused(model_file, tmp_path, changes):
    with pytest.raises(ModelError, match="damaged"):
        load_model(rewritten(model_file, tmp_path / "wrong.npz", **changes))


def test_oversized_files_are_refused_unread(tmp_path):
    with (tmp_path / "huge.npz").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "bomb.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
        bundle.writestr("code_vectors.npy", bytes(MAX_BYTES + 1))
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f4", "fortran_order": False, "shape": (10**12,)})
    with zipfile.ZipFile(tmp_path / "claim.npz", "w") as bundle:
        bundle.writestr("code_vectors.npy", header.getvalue())
    for name, complaint in ("huge", "at most 128 MiB"), ("bomb", "unpacks to more"), ("claim", "not an array"):
        with pytest.raises(ModelError, match=complaint):
            load_model(tmp_path / f"{name}.npz")


@settings(max_examples=150)
@given(place=st.floats(0, 1) | st.floats(0.995, 1), junk=st.binary(max_size=8), truncate=st.booleans())
def test_any_damage_is_refused_or_harmless(model, model_file, tmp_path, place, junk, truncate):
    content = model_file.read_bytes()
    start = int(place * len(content))
    (tmp_path / "m.npz").write_bytes(content[:start] + junk + (b"" if truncate else content[start + len(junk) :]))
    try:
        loaded = load_model(tmp_path / "m.npz")
    except ModelError:
        return
    assert (loaded.map_hash, loaded.regimes) == (model.map_hash, model.regimes)
