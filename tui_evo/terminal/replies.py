"""Taking the terminal's status replies out of its input, however the link has cut that into pieces."""

import re

QUESTION, ANSWER = "\x1b[5n", b"\x1b[0n"
_UNFINISHED = re.compile(rb"\x1b(\[[0-?]*[ -/]*)?\Z")
_PATIENCE = 2.0


class ReplyFilter:
    def __init__(self) -> None:
        self._held, self._since = b"", 0.0

    def feed(self, data: bytes, now: float, *, expecting: bool) -> tuple[int, bytes]:
        """The number of replies, and the input that is left. Call it with no data too, as time passes.

        The start of a control sequence waits for its end. So does a lone Escape, if `expecting` a reply.
        """
        data, self._since = self._held + data, now if data else self._since
        answers, data = data.count(ANSWER), data.replace(ANSWER, b"")
        start = _UNFINISHED.search(data)
        waits = start and (expecting or start[1]) and now < self._since + _PATIENCE
        self._held = start[0] if start and waits else b""
        return answers, data.removesuffix(self._held)
