"""Careful file handling, which knows nothing of the model.

- `writing` writes files so that a kill or a power cut cannot leave half a file.
- `claims` tells whether another process is alive, and keeps a second writer out of a folder.
- `folders` finds the user's folders for settings, saves and caches, and keeps them private.
"""

from evo_core.files.claims import BusyError, Presence, claimed, contents_of, leave_message, owner_of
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
    "contents_of",
    "draft_of",
    "leave_message",
    "make_private",
    "owner_of",
    "private_temp_folder",
    "rename_durably",
    "replace_atomically",
    "sync_file",
    "sync_folder",
    "write_durably",
    "xdg_folder",
]
