"""A model's earlier versions, kept in a folder beside it."""

from pathlib import Path

from tremorwatch.errors import ModelError
from tremorwatch.model.file import load_model, save_model
from tremorwatch.model.model import Model
from tremorwatch.output import replacing

KEPT = 10


def versions_folder(path: Path) -> Path:
    return path.with_name(f"{path.name}.versions")


def promote(model: Model, path: Path) -> Model:
    """Put `model` at `path`, keeping what was there."""
    if path.exists():
        _keep(path, "earlier")
    return save_model(model, path)


def roll_back(path: Path) -> Model:
    """Bring back the version before. The present one is kept too, but another rollback goes further back."""
    earlier = _kept(path, "earlier")
    if not earlier:
        raise ModelError(f"{path} has no earlier version in {versions_folder(path)}. Restore one from your backup.")
    model = load_model(earlier[-1])
    if path.exists():
        _keep(path, "rolled-back")
    _copy(earlier[-1], path)
    earlier[-1].unlink()
    return model


def _kept(path: Path, kind: str) -> list[Path]:
    return sorted(versions_folder(path).glob(f"{kind}-{'[0-9]' * 6}.npz"))


def _keep(path: Path, kind: str) -> None:
    kept = _kept(path, kind)
    number = int(kept[-1].stem[-6:]) + 1 if kept else 1
    _copy(path, versions_folder(path) / f"{kind}-{number:06d}.npz")
    for oldest in kept[: 1 - KEPT]:
        oldest.unlink()


def _copy(source: Path, target: Path) -> None:
    with replacing(target) as draft:
        draft.write_bytes(source.read_bytes())
