"""The signals on which every command stops in good order, with its work saved."""

import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

STOP_SIGNALS = (
    signal.SIGHUP,
    signal.SIGINT,
    signal.SIGQUIT,
    signal.SIGTERM,
    # Batch schedulers send these three as a warning, shortly before they kill a job.
    signal.SIGUSR1,
    signal.SIGUSR2,
    signal.SIGXCPU,
)
_NEVER_IGNORED = (signal.SIGINT, signal.SIGTERM)


def exit_code_after(received: signal.Signals) -> int:
    """The exit code of a command that a signal stopped. Shells use the same code for a killed command."""
    return 128 + received


@contextmanager
def handling(signals: Iterable[signal.Signals], handler: Callable[[signal.Signals], None]) -> Iterator[None]:
    """Pass each of `signals` to `handler` while the block runs.

    A signal that the user has set to be ignored, as `nohup` does with SIGHUP, stays ignored. SIGINT and
    SIGTERM are the exceptions, so that there is always a way to stop and save.
    """

    def handle(number: int, _frame: object) -> None:
        handler(signal.Signals(number))

    earlier_handlers = {}
    for number in signals:
        if number in _NEVER_IGNORED or signal.getsignal(number) is not signal.SIG_IGN:
            earlier_handlers[number] = signal.signal(number, handle)
    try:
        yield
    finally:
        for number, earlier_handler in earlier_handlers.items():
            signal.signal(number, earlier_handler)
