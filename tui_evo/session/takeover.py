"""Taking a run over from a copy of the app that is still running, perhaps on another machine.

The two talk through the old copy's presence file. The new one adds ASK. The old one adds AGREE, saves, and
removes the file. If it does not answer, the new one adds GONE_ON, and opens the last save.
"""

import time
from collections.abc import Callable

from evo_core.files import leave_message, owner_of
from tui_evo.session.saves import Save

ASK, AGREE, GONE_ON = "hand over", "saving", "gone on without you"
ANSWER_SECONDS, SAVE_SECONDS = 5.0, 120.0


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
