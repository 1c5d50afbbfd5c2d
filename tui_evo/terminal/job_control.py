"""Sharing the terminal with the shell that started the program."""

import os
import signal


def in_foreground() -> bool:
    """Where there is no job control, or no terminal any more, there is no background either."""
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        return True


def wait_for_foreground() -> None:
    """Stop until `fg`. In the background, the terminal's modes are the shell's own, not those to restore."""
    while not in_foreground():
        os.kill(os.getpid(), signal.SIGSTOP)


def stop_job() -> None:
    """Do what Ctrl-Z does. The system ignores it if there is no shell that could go on with the job."""
    handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
    try:
        os.killpg(0, signal.SIGTSTP)
    finally:
        signal.signal(signal.SIGTSTP, handler)
