"""Resuming a saved run, and taking it over if a copy of the app is still running it.

The old copy may be on another machine that shares the state folder. So the two copies talk by adding messages
to the old copy's presence file:

1. The new copy adds ASK.
2. The old copy adds AGREE, saves the run, removes the file, and ends.
3. If the old copy does not answer, the new copy adds GONE_ON, and opens the last save.

The new copy has no presence file until its first autosave. Until then, a *claim* on the save keeps a third
copy from resuming the same run.
"""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from evo_core import InputError, SnapshotError
from evo_core.files import BusyError, claimed, leave_message, owner_of
from evo_core.live import Snapshot
from tui_evo import wording
from tui_evo.session.saving.saves import Save, successor

# Copies of different releases may talk to each other, so these messages must not change.
ASK = "hand over"
AGREE = "saving"
GONE_ON = "gone on without you"

_ANSWER_SECONDS = 5.0
"""How long the old copy has to agree."""
_SAVE_SECONDS = 120.0
"""How long the old copy has to save, once it has agreed. A large run on a slow disk needs this long."""
_POLL_SECONDS = 0.05
_CLAIM_SECONDS = 30.0
"""How long a claim lasts, which is as long as the new copy can take to start."""


def open_latest(path: Path) -> Snapshot:
    """Open the snapshot at `path`. If that was an autosave which has been replaced, open its successor."""
    while True:
        try:
            return Snapshot.open(path)
        except SnapshotError:
            newer = None if path.exists() else successor(path)
            if not newer:
                raise
            path = newer.path


def greeting(snapshot: Snapshot, remarks: str) -> str:
    """The app's first notice after a resume, which says which run was opened and ends with `remarks`."""
    age = ""
    with suppress(OSError):
        age = f", saved {wording.age(time.time() - Snapshot.saved_at(snapshot.folder))} ago"
    run = snapshot.run
    return f"Resumed {snapshot.folder.resolve().name}{age}: seed {run.seed}, t = {run.t:,}. {remarks}".strip()


def claim(save: Save) -> None:
    """Become the only copy that is resuming `save`, or raise InputError. The claim ends by itself."""
    held_claim = ExitStack()
    try:
        held_claim.enter_context(claimed(save.resume_claim))
    except BusyError:
        raise InputError(
            "another --resume has just taken this run; `tui-evo --resume` will take it from that copy"
        ) from None
    except InputError:  # A state folder that cannot be written to must not keep a user from the run.
        return
    timer = threading.Timer(_CLAIM_SECONDS, held_claim.close)
    timer.daemon = True
    timer.start()


def take_over(save: Save, say: Callable[[str], object]) -> str:
    """Ask the copy of the app that made `save` to save again and end, and wait for it to do so.

    Returns a sentence on how that went, or "" if that copy was no longer running.
    """
    owner = owner_of(save.presence)
    if not owner or (owner.is_local and not owner.is_alive):
        return ""
    host = owner.host
    asked_at = time.monotonic()
    say(f"Asking the copy on {host} to hand the run over.")
    leave_message(save.presence, ASK)
    while owner := owner_of(save.presence):
        is_saving = AGREE in owner.messages and owner.is_alive
        if time.monotonic() - asked_at > (_SAVE_SECONDS if is_saving else _ANSWER_SECONDS):
            leave_message(save.presence, GONE_ON)
            failure = _failure(has_agreed=AGREE in owner.messages, is_alive=owner.is_alive)
            return f"The copy on {host} {failure}, so this is its last save."
        time.sleep(_POLL_SECONDS)
    return f"Took it over from the copy on {host}, which has ended."


def _failure(*, has_agreed: bool, is_alive: bool) -> str:
    """Say what the old copy failed to do, once the wait for it has run out."""
    if not has_agreed:
        return f"did not answer in {_ANSWER_SECONDS:.0f} s"
    if is_alive:
        return f"agreed to hand over, but did not finish saving in {_SAVE_SECONDS:.0f} s"
    return "agreed to hand over, but stopped before it had finished"
