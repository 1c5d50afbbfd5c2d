"""Sharing the terminal with the shell that started the program.

A shell's *job control* gives the terminal to one job at a time, which is in the *foreground*. Ctrl-Z stops
that job, `fg` resumes it with the terminal, and `bg` resumes it in the *background*, without the terminal.
"""

import os
import signal

STDIN = 0
STDOUT = 1
STDERR = 2
"""The file descriptors, which reach the terminal even while Textual has replaced the streams in `sys`."""

_OUR_PROCESS_GROUP = 0


def in_foreground() -> bool:
    """Whether the program has the terminal. With no job control, or no terminal left, the answer is yes."""
    try:
        return os.tcgetpgrp(STDIN) == os.getpgrp()
    except OSError:
        return True


def wait_for_foreground() -> None:
    """If the program is in the background, stop it until `fg`.

    The app must not start in the background. The terminal's modes are then the shell's own, and are not the
    modes that the app should restore when it ends.
    """
    while not in_foreground():
        stop_process()


def stop_process() -> None:
    """Stop this process alone, until something resumes it."""
    os.kill(os.getpid(), signal.SIGSTOP)


def stop_job() -> None:
    """Stop the whole job, as Ctrl-Z does. The system ignores this if no shell could resume the job."""
    our_handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
    try:
        os.killpg(_OUR_PROCESS_GROUP, signal.SIGTSTP)
    finally:
        signal.signal(signal.SIGTSTP, our_handler)
