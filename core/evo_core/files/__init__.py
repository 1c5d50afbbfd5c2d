"""Careful file handling: durable writes, claims on folders, signs of life, and private folders."""

from evo_core.files.claims import BusyError, claimed, names_in
from evo_core.files.homes import xdg_folder
from evo_core.files.presence import Presence, leave_message, owner_of
from evo_core.files.private import make_private, private_temp_folder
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
