"""View 5, against the numbers."""

import re

import numpy as np
import pytest

from evo_core import Simulation
from evo_core.live import LiveRun
from support.chart_reader import Ruler, number
from support.pictures import LOOKS, chart, frame_of, painted, text_of
from support.pilot import opened, piloted
from tui_evo.charts.ancestry import clade_colours, tree_chart, trees_to_show


@pytest.fixture(scope="module")
def run():
    return Simulation(seed=1, dg=0.04, lineage=True).advance(1e6)


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize("size", [(80, 18), (169, 57)])
def test_the_view_agrees_with_the_numbers(run, size, look):
    picture, lineage = painted(frame_of(run), "tree", size, look, page=1), run.lineage
    found, (times, sizes) = chart(picture, "by founder"), lineage.clades()
    assert f"{lineage.founders_left} of 200" in text_of(picture)
    for column in range(2, int(found.x(run.t))):
        up, (letter, role) = max(
            (up, row[column]) for up, row in enumerate(found.cells) if row[column][0] != " "
        )
        is_part = "▁" <= letter <= "█" and " on " not in role
        top = up + (0.5 if look.ascii else (ord(letter) - 0x2580) / 8 if is_part else 1)
        expected = np.interp(column + 0.5, found.x(times), found.y(sizes.sum(axis=1)))
        assert abs(top - expected) <= (0.5 + 1 / 16 if look.ascii else 0.25)
    found = chart(painted(frame_of(run), "tree", size, look, page=2), "Survival", log_y=True)
    (x, y), (_, ages, share) = found.marks("series").T, lineage.survivorship()
    with np.errstate(divide="ignore"):
        assert np.median(np.abs(y - np.interp(x, found.x(ages), found.y(share)))) <= 0.25 * (1 + look.ascii)


@pytest.mark.parametrize("steps", [20_000, 300_000, 3_000_000], ids=["young", "middling", "old"])
def test_the_trees_forks_are_where_its_axis_says_and_spread_along_it(steps):
    run = Simulation(seed=1, ds=0.05, dg=0.12, lineage=True).advance(steps)
    _, title, *rows, axis, labels, _ = text_of(painted(frame_of(run), "tree", (80, 18))).splitlines()
    ticks = zip(re.finditer("┬", axis), labels.split(), strict=True)
    ruler = Ruler([(tick.start() + 0.5, number(label)) for tick, label in ticks], log=True)
    drawn = {fork.start() for row in rows for fork in re.finditer("[│┌└├┤┬┴┼┐┘]", row)}
    (tree,) = tree_chart(run.lineage, len(rows), 79).layers
    ages = [fork.x for fork in tree.forks]
    assert set(ages) <= set(run.t - run.lineage.living["split_time"]) and len(ages) >= 8
    assert drawn == {int(ruler(age)) for age in ages} and min(drawn) < 20 and np.median(list(drawn)) < 60
    shown = sum(int(row.split()[-2]) if row.endswith("species") else 1 for row in map(str.strip, rows) if row)
    assert f" {shown:,} " in title


@pytest.mark.parametrize("rows", [2, 5, 30, 300])
def test_the_tips_on_show_are_whole_clades(run, rows):
    splits = run.lineage.living["split_time"]
    trees = trees_to_show(splits, 0, rows)
    assert 1 < sum(map(len, trees)) + len(trees) - 1 <= rows
    for first, stop in (span for tree in trees for span in tree):
        assert max(splits[first], np.append(splits, 0)[stop]) < splits[first + 1 : stop].min(initial=10**9)


def test_no_two_clades_share_a_colour():
    run = Simulation(seed=1, ds=0.3, dg=0.3, lineage=True)
    while (left := run.advance(200).lineage.founders_left) > 1:
        assert len(set(clade_colours(run.lineage).values())) == min(left, 5)


@piloted
async def test_a_key_brings_the_other_charts_and_the_tree_starts_again_after_a_cull():
    async with opened(LiveRun(n0=101_000, dg=0.002, seed=1)) as user:
        await user.drawn()
        await user.press("c")
        await user.until("This view has no other chart")
        await user.press("5")
        await user.until("only while N is under 100,000")
        await user.press("x")
        await user.until("[tree]")
        await user.press("z")
        await user.until("no time axis here")
        for words in ("founders left 50,500 of 50,500", "[survival]", "[tree]"):
            await user.press("c")
            await user.until(words)
