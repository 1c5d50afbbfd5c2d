"""Opening the run that `--resume` means, and saying which it was.

Taking a run over from a copy of the app that is still running, perhaps on another machine.

The two talk through the old copy's presence file. The new one adds ASK. The old one adds AGREE, saves, and
removes the file. If it does not answer, the new one adds GONE_ON, and opens the last save.

A new copy shows that it is running only from its first autosave on. Until then a claim keeps a third one out.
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


def open_latest(path: Path) -> Snapshot:
    """The snapshot at `path`. If that was an autosave, which may be replaced at any moment, its successor."""
    while True:
        try:
            return Snapshot.open(path)
        except SnapshotError:
            if path.exists() or not (save := successor(path)):
                raise
            path = save.path


def greeting(snapshot: Snapshot, more: str) -> str:
    run, age = snapshot.run, ""
    with suppress(OSError):
        age = f", saved {wording.age(time.time() - Snapshot.saved_at(snapshot.folder))} ago"
    return f"Resumed {snapshot.folder.resolve().name}{age}: seed {run.seed}, t = {run.t:,}. {more}".strip()


ASK, AGREE, GONE_ON = "hand over", "saving", "gone on without you"
ANSWER_SECONDS, SAVE_SECONDS = 5.0, 120.0
_START_SECONDS = 30.0


def claim(save: Save) -> None:
    """Be the only copy that is resuming `save`, for as long as starting up can take."""
    stack = ExitStack()
    try:
        stack.enter_context(claimed(save.resume_claim))
    except BusyError:
        raise InputError(
            "another --resume has just taken this run; `tui-evo --resume` will take it from that copy"
        ) from None
    except InputError:  # A state folder that cannot be written must not stand between a user and the run.
        return
    timer = threading.Timer(_START_SECONDS, stack.close)
    timer.daemon = True
    timer.start()


def take_over(save: Save, say: Callable[[str], object]) -> str:
    """Have the copy that made `save` save and end. Returns a sentence on how that went, if there was one."""
    owner = owner_of(save.presence)
    if not owner or (owner.is_local and not owner.is_alive):
        return ""
    host, start = owner.host, time.monotonic()
    say(f"Asking the copy on {host} to hand the run over.")
    leave_message(save.presence, ASK)
    while owner := owner_of(save.presence):
        if time.monotonic() - start > (
            SAVE_SECONDS if AGREE in owner.messages and owner.is_alive else ANSWER_SECONDS
        ):
            leave_message(save.presence, GONE_ON)
            return f"The copy on {host} did not answer in {ANSWER_SECONDS:.0f} s, so this is its last save."
        time.sleep(0.05)
    return f"Took it over from the copy on {host}, which has ended."
