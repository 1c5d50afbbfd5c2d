"""The worker's wait for commands."""

import signal
import threading
import time
from unittest.mock import Mock

from tui_evo.session.worker import Worker


def test_a_wait_ends_even_if_a_signal_outlasts_it():
    """As when Ctrl-Z stops the process in mid-wait. A run that waited on would stand still until a key."""
    worker, rescue = Worker(Mock(), Mock(), Mock(), Mock()), Mock(return_value=None)
    before = signal.signal(signal.SIGUSR1, lambda *_: time.sleep(0.4))
    interrupt = threading.Timer(0.1, signal.pthread_kill, [threading.get_ident(), signal.SIGUSR1])
    guard = threading.Timer(10, worker.post, [rescue])
    interrupt.start()
    guard.start()
    worker._obey_commands(Mock(), wait=0.3)
    guard.cancel()
    interrupt.join()
    signal.signal(signal.SIGUSR1, before)
    rescue.assert_not_called()
