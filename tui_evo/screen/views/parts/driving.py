"""What the overview adds when the model changes with time: the theory's path, and the charts of a drive."""

from typing import NamedTuple

import numpy as np

from evo_core.live import Setting
from evo_core.model import implications
from evo_core.model.theory import DrivenPath, driven_path
from tui_evo import wording
from tui_evo.charts import drive
from tui_evo.charts.spec import Axis, Chart, Curve, Layer, Readout, UprightLine
from tui_evo.charts.text import fitting_title
from tui_evo.screen.views.parts.context import ViewContext
from tui_evo.screen.views.parts.time_axis import TimeAxis


class Paths(NamedTuple):
    """The theory's paths through those settings on show that change with time, as far as they are solved."""

    by_setting: list[tuple[Setting, DrivenPath]]
    present: DrivenPath | None
    """The path of the present setting, which is also the last of the others."""

    def curves(self, time: TimeAxis) -> list[Curve]:
        """A curve for each path. The present setting's goes on past the present step, as a forecast."""
        return [
            drive.path_curve(path, time.low, time.high if path is self.present else setting.end)
            for setting, path in self.by_setting
            if len(path.steps)
        ]

    def size_during(self, setting: Setting, t: int) -> float | None:
        """The theory's N at step `t` of `setting`, if a path covers that step."""
        for its_setting, path in self.by_setting:
            if its_setting is setting and len(path.steps) and path.steps[0] <= t <= path.steps[-1]:
                return float(np.interp(t, path.steps, path.n))
        return None


def paths_on_show(context: ViewContext, time: TimeAxis) -> Paths:
    """Ask for the paths that the chart needs. A path that is being extended is shown as far as it goes."""
    run = context.frame.run
    by_setting = []
    present = None
    for index in range(len(run.settings))[-drive.MOST_PATHS :]:
        setting = run.settings[index]
        is_present = setting is run.settings[-1]
        is_on_show = is_present or (setting.end > time.low and setting.start < min(time.high, setting.end))
        if not (is_on_show and implications(setting.parameters).is_driven):
            continue
        span = drive.path_span(run, index, until=max(setting.end, time.high) if is_present else setting.end)
        topic = (setting.parameters, run.seed, run.setting_starts[index])
        if path := context.frame.solver.latest(topic, driven_path, *span):
            by_setting.append((setting, path))
            present = path if is_present else None
    return Paths(by_setting, present)


def drive_chart(
    context: ViewContext, name: str, time: TimeAxis, readout: Readout | None, width: int
) -> Chart:
    """The driven parameter `name` on the time axis of N(t). What is still to come is faint."""
    run = context.frame.run
    steps, values = drive.samples(run.settings, name, time.low, time.high, end=time.high)
    is_past = steps <= run.t
    now = getattr(run.present_parameters, name)
    layers: list[Layer] = [mark for mark in time.change_marks() if isinstance(mark, UprightLine)]
    layers += [
        Curve(steps[~is_past], values[~is_past], "past"),
        Curve(steps[is_past], values[is_past], drive.DRIVE_ROLE, f"now {wording.value(now)}"),
    ]
    low, high = context.present_range(f"drive {name}").fit(*drive.range_of(values), below=0, above=0)
    titles = [f"The drive: {drive.label_of(name)}", f"Drive: {wording.LABELS[name]}"]
    return Chart(fitting_title(titles, layers, width), time.axis, Axis(low, high), layers, readout)


def captions(context: ViewContext, paths: Paths) -> list[str]:
    """What the theory's path is, or why there is none, from the longest wording to the shortest."""
    run = context.frame.run
    path = paths.present
    cause = "the drive" if run.parameters.drive else "your rules"
    if run.n <= run.parameters.K:
        return [f"N has collapsed to K or fewer under {cause}.", "N has collapsed."]
    if path and not len(path.steps):
        return [
            f"N follows {cause}. The theory has no path here: {path.doubt}.",
            f"No theory: {path.doubt}.",
            "The theory has no path here.",
        ]
    if path and path.steps[-1] < run.t:
        end = wording.short(path.steps[-1])
        return [f"N follows {cause}. The theory's path goes only as far as t = {end}.", f"N follows {cause}."]
    if path and path.doubt:
        return [
            f"N follows {cause}. The theory's path is only rough here: {path.doubt}.",
            f"The theory's path is rough: {path.doubt}.",
            "The theory's path is only rough here.",
        ]
    if path and path.steps[0] > run.settings[-1].start:
        start = wording.short(path.steps[0])
        return [
            f"With so many cycles, the theory's path covers only the latest, from N at t = {start}.",
            f"With so many cycles, the theory's path starts only at t = {start}.",
            f"The theory's path starts at t = {start}.",
        ]
    return [
        f"N takes time to follow {cause}. The theory's path comes from the births and deaths of each moment.",
        f"N takes time to follow {cause}. The theory's path allows for that.",
        f"N takes time to follow {cause}.",
        f"N follows {cause}.",
    ]
