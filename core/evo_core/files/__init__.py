"""Careful file handling: durable writes, claims on folders, signs of life, and private folders."""

from evo_core.files.claims import BusyError, Presence, claimed, leave_message, names_in, owner_of
from evo_core.files.folders import make_private, private_temp_folder, xdg_folder
from evo_core.files.writing import (
    draft_of,
    rename_durably,
    replace_atomically,
    sync_file,
    sync_folder,
    write_durably,
)

__all__ = [
    "BusyError",
    "Presence",
    "claimed",
    "draft_of",
    "leave_message",
    "make_private",
    "names_in",
    "owner_of",
    "private_temp_folder",
    "rename_durably",
    "replace_atomically",
    "sync_file",
    "sync_folder",
    "write_durably",
    "xdg_folder",
]
