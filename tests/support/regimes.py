"""A run in each regime that the screen must describe, with all that a view can ask for recorded."""

import warnings
from functools import cache

import numpy as np

from evo_core.live import LiveRun
from support.pictures import frame_of

REGIMES = {
    "just started": ({}, 0),
    "young": ({}, 3000),
    "steady": ({"ds": 0.1, "dg": 0.1}, 300_000),
    "falling": ({"n0": 3000, "dg": 0.08}, 20_000),
    "fixed": ({"ds": 0, "dg": 0}, 50_000),
    "fixed ring": ({"ds": 0, "dg": 0, "K": 3, "web": "ring"}, 50_000),
    "K = 1": ({"K": 1}, 50_000),
    "no noise": ({"dg": 0}, 50_000),
    "no speciation": ({"ds": 0}, 20_000),
    "collapsed": ({"ds": 0, "dg": 0.2}, 300_000),
    "collapsed by a low threshold": ({"threshold": 0.5}, 50_000),
    "one species": ({"n0": 1, "ds": 0}, 5000),
    "gaussian": ({"noise": "gaussian", "ds": 0.1, "dg": 0.1}, 50_000),
    "ring": ({"web": "ring", "ds": 0.1, "dg": 0.1}, 100_000),
    "links": ({"web": "links", "ds": 0.1, "dg": 0.1}, 100_000),
    "marked": ({"extinction": "marked", "ds": 0.1, "dg": 0.06}, 200_000),
    "marked, with no noise": ({"extinction": "marked", "dg": 0}, 20_000),
    "marked, with a high floor": ({"extinction": "marked", "floor": 0.1}, 20_000),
    "a formula": ({"dies": "u < a", "a": 0.002, "dg": 0.04}, 100_000),
    "a formula with t": ({"dies": "f1 > 1 + sin(t / 5000) / 10"}, 20_000),
    "a formula that never kills": ({"dies": "false"}, 20_000),
    "a dead formula beside the threshold": (
        {"marked_dies": "u < a", "threshold": 0.99, "dg": 0, "ds": 0.1},
        10_000,
    ),
    "a formula, with no births": ({"dies": "u < 0.001", "ds": 0}, 10_000),
    "a formula, with no deaths": ({"splits": "u < 0.01", "dg": 0}, 10_000),
    "a formula, with no deaths, just started": ({"splits": "u < 0.01", "dg": 0}, 500),
}


@cache
def frame_in(regime):
    values, steps = REGIMES[regime]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is never true")
        run = LiveRun(**values, seed=1, lineage=True, spectrum=True).advance(steps // 10)
        level = float(np.quantile(run.recent_lowest_f1, 0.9)) if steps else 0
        return frame_of(run.record(avalanches=round(level, 3)).advance(steps - run.t))
