"""Reads a drawn chart as a person would: from its glyphs and its tick labels, and from nothing else."""

import re

import numpy as np

DOT_HEIGHTS = {0x40: 0, 0x80: 0, 0x04: 1, 0x20: 1, 0x02: 2, 0x10: 2, 0x01: 3, 0x08: 3}
MARK_HEIGHTS = dict.fromkeys("▄ₒ₊ₓᵥ₌", 0.25) | dict.fromkeys("▀°⁺ˣᵛ⁼", 0.75)


def number(label):
    return float(re.sub("[kMGT]", lambda unit: f"e{3 + 3 * 'kMGT'.index(unit[0])}", label.removesuffix("%")))


class Ruler:
    """From values to places in cells. It insists that the ticks are evenly spaced and lie on one scale."""

    def __init__(self, ticks, log):
        places, values = np.array(sorted(ticks)).T
        self.flat = np.log10 if log else np.asarray
        assert len(places) >= 2 and len(set(np.diff(places))) == 1, ticks
        self.origin, self.start = self.flat(values[0]), places[0]
        self.unit = (self.flat(values[-1]) - self.origin) / (places[-1] - places[0])
        np.testing.assert_allclose(self(values), places, atol=1e-4)

    def __call__(self, values):
        return self.start + (self.flat(values) - self.origin) / self.unit


class Reading:
    """Places are in cells, from the bottom left corner of the plot."""

    def __init__(self, lines, log_x=False, log_y=False):
        texts = ["".join(text for text, _ in line) for line in lines]
        last = max(number for number, text in enumerate(texts) if "└" in text)
        lines = lines[1 + texts[1].startswith(" ↑") : last + 1]  # Without the heading, and the axes' names.
        cells = [[(letter, role) for text, role in line for letter in text] for line in lines]
        *rows, axis = ("".join(letter for letter, _ in row) for row in cells)
        margin = axis.index("└") + 1
        self.cells = [row[margin:] for row in cells[:-1]][::-1]
        ticks = [(up + 0.5, number(row[: margin - 1])) for up, row in enumerate(rows[::-1]) if "┤" in row]
        self.y = Ruler(ticks, log_y)
        if "┬" in axis:
            words = [word for word in re.finditer(r"\S+", texts[last + 1]) if word.end() > margin]
            marks = [found.start() for found in re.finditer("┬", axis)]
            assert len(words) == len(marks) and all(
                w.start() <= m < w.end() for w, m in zip(words, marks, strict=True)
            )
        else:  # A low chart has its labels set into the axis, each with its middle on its tick.
            words = [word for word in re.finditer(r"[^─└ ]+", axis) if word.start() >= margin]
            marks = [(word.start() + word.end()) // 2 for word in words]
        self.x = Ruler([(m - margin + 0.5, number(w[0])) for w, m in zip(words, marks, strict=True)], log_x)

    def glyphs(self, role):
        for up, row in enumerate(self.cells):
            for across, (letter, own) in enumerate(row):
                if own.removesuffix(" on bars") == role and letter != " ":
                    yield across, up, letter

    def marks(self, role, words=True):
        """The middle of every dot and every other glyph of this colour, as rows (x, y).

        Without `words`, only the dots count.
        """
        found = []
        for across, up, letter in self.glyphs(role):
            if 0x2800 <= ord(letter) <= 0x28FF:
                dots = ((bit, height) for bit, height in DOT_HEIGHTS.items() if ord(letter) & bit)
                found += [
                    (across + (0.25 if bit & 0x47 else 0.75), up + (high + 0.5) / 4) for bit, high in dots
                ]
            elif words:
                found.append((across + 0.5, up + MARK_HEIGHTS.get(letter, 0.5)))
        return np.array(found).reshape(-1, 2)

    def bar_tops(self, role):
        """By column. In ASCII a bar's last letter is read at its middle, as any other letter is."""
        tops = {}
        for across, up, letter in self.glyphs(role):
            tops[across] = up + {"▀": 1, "━": 0.5, "#": 0.5}.get(letter, (ord(letter) - 0x2580) / 8)
        for up, row in enumerate(self.cells):
            for across, (_, own) in enumerate(row):
                if own.endswith(f" on {role}"):  # A curve crosses a cell that the bar fills.
                    tops[across] = max(tops.get(across, 0), up + 1)
        return tops
