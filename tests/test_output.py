import pytest

from tremorwatch.errors import SettingsError
from tremorwatch.output import replacing


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "model.npz"
    path.write_text("old")

    def write_half():
        with replacing(path) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(SettingsError, match="No space left"):
        write_half()
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("model.npz", "old")]


def test_missing_folders_are_made(tmp_path):
    with replacing(tmp_path / "a" / "b.txt") as draft:
        draft.write_text("new")
    assert (tmp_path / "a" / "b.txt").read_text() == "new"
