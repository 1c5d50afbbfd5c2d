"""Frames and pictures of a run, without an app."""

from evo_core import predict
from evo_core.live import LiveRun
from support.chart_reader import Reading
from tui_evo.screen.painter import Painter, PaintRequest
from tui_evo.screen.viewpoint import ZOOMS, Viewpoint
from tui_evo.session.barrier_copies import BarrierCopy
from tui_evo.session.frame import Frame
from tui_evo.session.run_theory import is_silent
from tui_evo.terminal.glyphs import Capabilities
from tui_evo.terminal.lines import Box

LOOKS = [Capabilities(), Capabilities(colour=False), Capabilities(ascii=True)]


def tolerance(look):
    return (0.5 if look.ascii else 0.25) + 1e-4


class ImmediateSolver:
    """Stands in for the app's solver, and solves at once, so that the first picture is complete."""

    def result(self, function, p, *more):
        return function(p, *more)

    def latest(self, topic, function, *arguments):
        return function(*arguments)


def frame_of(run, **more):
    more = {"lineage": run.lineage, "bursts": LiveRun.of(run).bursts()} | more
    theory = predict(run.parameters, n0=run.n)
    still = {
        "theory": theory,
        "theory_is_silent": is_silent(run.parameters, theory),
        "solver": ImmediateSolver(),
        "abandoned": None,
        "visits": (),
        "turned": "dg",
        "scan_progress": "",
        "balance": None,
        "fast_forwarding": False,
        "paused": True,
    }
    copies = (BarrierCopy(run.t, run.barriers),)
    return Frame(
        run=LiveRun.of(run).observe(),
        barrier_copies=copies,
        compiling=False,
        speed=5e4,
        steps_per_s=0,
        **still | more,
    )


def painted(frame, view="overview", size=(89, 37), look=LOOKS[0], **seen):
    viewpoint = Viewpoint(**{"view": view, "zoom": ZOOMS[0], "flipped": ()} | seen)
    return Painter(look).paint(PaintRequest(frame, viewpoint, Box(0, 0, *size)))


def chart(picture, title, **logs):
    return Reading(
        next(lines for _, lines in picture.blocks if len(lines) > 1 and title in lines[0][0][0]), **logs
    )


def text_of(picture):
    return "\n".join("".join(text for text, _ in line) for _, lines in picture.blocks for line in lines)
