"""Folders in a place that other users can write to."""

import os
from pathlib import Path


def make_private(folder: Path) -> bool:
    """False if it is there already, and someone else owns it or can get in."""
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder.lstat().st_uid == os.getuid() and not folder.lstat().st_mode & 0o077
