"""An emulated screen as a picture. Block, box and braille characters fill their cells."""

from pathlib import Path

import matplotlib
import pyte
from PIL import Image, ImageColor, ImageDraw, ImageFont

_WIDTH, _HEIGHT, _BORDER = 10, 20, 8
_FONTS = Path(matplotlib.get_data_path()) / "fonts/ttf"
_NAMED = {
    "black": "#000000", "red": "#e05555", "green": "#4fc04f", "brown": "#d0b030",
    "blue": "#4070d8", "magenta": "#c060c0", "cyan": "#30b8c8", "white": "#d0d0d0",
}  # fmt: skip
_DOTS = ((0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3))


def _color(name: str, default: str) -> str:
    return default if name == "default" else _NAMED.get(name.removeprefix("bright"), "#" + name)


def picture(screen: pyte.Screen) -> Image.Image:
    fonts = [ImageFont.truetype(_FONTS / f"DejaVuSansMono{weight}.ttf", 16.6) for weight in ("", "-Bold")]
    size = (screen.columns * _WIDTH + 2 * _BORDER, screen.lines * _HEIGHT + 2 * _BORDER)
    image = Image.new("RGB", size, _color(screen.buffer[0][0].bg, "#000000"))
    pen = ImageDraw.Draw(image)
    for row in range(screen.lines):
        for column in range(screen.columns):
            cell, x, y = screen.buffer[row][column], _BORDER + column * _WIDTH, _BORDER + row * _HEIGHT
            ink, paper = _color(cell.fg, "#d0d0d0"), _color(cell.bg, "#000000")
            ink, paper = (paper, ink) if cell.reverse else (ink, paper)
            right, bottom = x + _WIDTH - 1, y + _HEIGHT - 1
            pen.rectangle((x, y, right, bottom), paper)
            if "\u2800" <= cell.data <= "\u28ff":
                for bit, (across, down) in enumerate(_DOTS):
                    if ord(cell.data) >> bit & 1:
                        left, top = x + 1 + 5 * across, y + 1 + 5 * down
                        pen.ellipse((left, top, left + 2, top + 2), ink)
            elif "▁" <= cell.data <= "█":
                pen.rectangle((x, bottom + 1 - _HEIGHT * (ord(cell.data) - 0x2580) // 8, right, bottom), ink)
            elif cell.data == "▀":
                pen.rectangle((x, y, right, y + _HEIGHT // 2 - 1), ink)
            elif "░" <= cell.data <= "▓":
                share, ends = (ord(cell.data) - 0x2590) / 4, map(ImageColor.getrgb, (ink, paper))
                mixed = tuple(int(share * a + (1 - share) * b) for a, b in zip(*ends, strict=True))
                pen.rectangle((x, y, right, bottom), mixed)
            else:
                pen.text((x, y), cell.data, ink, fonts[cell.bold])
    return image
