"""Shortening Textual's output, which sets both colours and then resets them for every run of text."""

import re

_COLOR = r"2;\d+;\d+;\d+|5;\d+"
_STYLED = re.compile(rf"\x1b\[(38;(?:{_COLOR}));(48;(?:{_COLOR}))m([^\x1b\n]*)\x1b\[0m")


def shortened(data: str) -> str:
    """The same picture. Between adjacent runs without bold or the like, it sends only what changes."""
    pieces: list[str] = []
    end, ink, paper = -1, "", ""
    for run in _STYLED.finditer(data):
        new_ink, new_paper, text = run.groups()
        if run.start() == end:
            codes = ";".join(new for new, old in ((new_ink, ink), (new_paper, paper)) if new != old)
            pieces[-1] = pieces[-1].removesuffix("\x1b[0m")
            pieces.append(f"\x1b[{codes}m{text}\x1b[0m" if codes else f"{text}\x1b[0m")
        else:
            pieces.append(data[max(end, 0) : run.end()])
        end, ink, paper = run.end(), new_ink, new_paper
    return "".join(pieces) + data[max(end, 0) :]
