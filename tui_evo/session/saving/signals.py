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


@contextmanager
def handling(signals: Iterable[signal.Signals], handler: Callable[[signal.Signals], None]) -> Iterator[None]:
    """Pass each of `signals` to `handler` while the block runs.

    A signal that the user has set to be ignored, as `nohup` does with SIGHUP, stays ignored. SIGINT and
    SIGTERM are the exceptions, so that there is always a way to stop and save.
    """
    earlier_handlers = {
        each: signal.signal(each, lambda number, _: handler(signal.Signals(number)))
        for each in signals
        if each in _NEVER_IGNORED or signal.getsignal(each) is not signal.SIG_IGN
    }
    try:
        yield
    finally:
        for each, earlier_handler in earlier_handlers.items():
            signal.signal(each, earlier_handler)
