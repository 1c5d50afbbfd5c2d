"""What `theory` prints and draws: the facts of one setting, or a table, a curve or a map of many.

A *crossing* is a size at which speciations and extinctions are equally frequent. N returns to a *stable* one,
and moves away from a *tipping* one.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evo_core import Parameters
from evo_core.model import NATURAL, Fate, implications, published_at
from evo_core.model.theory import Prediction, noise_free_wall, rate_curves, scaled_size
from tui_evo import wording
from tui_evo.charts.size_map import axis_label, has_log_spacing, map_chart, map_of_predictions
from tui_evo.charts.spec import Axis, Chart, Curve, Floats, Layer, Points, empty_chart
from tui_evo.reports import grids
from tui_evo.reports.comparison import ABOUT_OTHER_RULES, ABOUT_THE_THEORY
from tui_evo.reports.ensembles import ENSEMBLE_ROLES
from tui_evo.reports.printing import HEADROOM, axis_for, show_chart, show_table
from tui_evo.reports.prose import labelled, print_lines, print_paragraph
from tui_evo.terminal import output

Solved = tuple[Parameters, Prediction]
"""A setting, and what the theory predicts for it."""

_MOST_ROWS_OVER_A_MAP = 24
"""A map of more points than this is printed without a table, which would fill the screen."""
_MOST_POINTS_MARKED = 16
"""A curve through more points than this is smooth, and has no mark at each."""
_POINTS_OF_A_RATE = 300
_REACH_PAST_CROSSINGS = 10
"""The chart of the rates goes this factor beyond the lowest and the highest crossing."""
_HIGHEST_RATE_SHOWN = 2.5
"""That chart ends at this many times the highest rate at a crossing, so that the crossings are clear."""
_BESIDE_A_CROSSING = (0.999, 1.001)
_PER_STEPS = 1000


def show_predictions(solved: Sequence[Solved], n0: int | str) -> None:
    """Print what the theory predicts, for one setting or for a grid."""
    if len(solved) == 1:
        _show_setting(*solved[0], n0)
    else:
        _show_grid(solved, n0)


def charts_of(solved: Sequence[Solved]) -> list[Chart]:
    """The rates of one setting; or for a grid, a curve against one number, or maps over two."""
    if len(solved) == 1:
        return [_rates_chart(*solved[0])]
    points = [p for p, _ in solved]
    match grids.numeric_axes(points):
        case []:
            return [
                empty_chart("The natural size", "A chart needs a number that differs between the points.")
            ]
        case [across]:
            return [_curve_chart(solved, across)]
    prediction_at = dict(solved)

    def map_of(plane: grids.Plane) -> Chart:
        predictions = [[prediction_at[p] if p else None for p in row] for row in plane.points]
        K = next(p.K for row in plane.points for p in row if p)
        size_map = map_of_predictions(plane.x_name, plane.y_name, plane.x, plane.y, predictions, K)
        return map_chart(size_map, grids.title_of(plane, "The theory's natural size"))

    return grids.maps_of(points, map_of)


def about_predictions(solved: Sequence[Solved], n0: int | str) -> str:
    """What is predicted, in words: the parameters that the points share, and the start if that matters."""
    words = "The theory's prediction"
    if shared := grids.shared_parameters([p for p, _ in solved]):
        words += f" at {', '.join(shared)}"
    if n0 != NATURAL and any(_start_matters(prediction) for _, prediction in solved):
        words += f", for a run from {n0:,} species"
    return words


def _start_matters(prediction: Prediction) -> bool:
    return any(not crossing.stable for crossing in prediction.crossings)


def remarks_on(prediction: Prediction) -> list[str]:
    """What a reader must know of a prediction: why there is none, or why it is rough."""
    if prediction.fate == Fate.UNKNOWN:
        return [f"{prediction.note} Measure with `tui-evo balance`."]
    return [prediction.note] if prediction.note else []


# One setting.


def _show_setting(p: Parameters, prediction: Prediction, n0: int | str) -> None:
    """Print the prediction as a table, with a label and a value in each row."""
    print_paragraph(f"{about_predictions([(p, prediction)], n0)}:")
    print_lines(labelled(_size_rows(p, prediction) | _steady_state_rows(p, prediction)))
    if len(prediction.crossings) > 1 or _start_matters(prediction):
        output.print_result("Every size at which the rates cross:")
        _print_crossings(prediction)
    if paper_rows := _paper_rows(p):
        output.print_result("What the paper gives:")
        print_lines(labelled(paper_rows))
    if sentences := [*remarks_on(prediction), *_what_to_expect(p, prediction)]:
        output.print_result()
        print_paragraph(" ".join(sentences))


def _size_rows(p: Parameters, prediction: Prediction) -> dict[str, str]:
    """The fate; the natural size, if there is one; and the tipping size, if that is over K."""
    is_under_k = prediction.n_nat and not _size_of(p, prediction)
    rows = {"fate": Fate(Fate.COLLAPSING if is_under_k else prediction.fate).in_words}
    if prediction.n_nat:
        if "nearest stable size" in prediction.note:
            rows["fate"] += ", but not from this start"
        is_stable_crossing = any(crossing.stable for crossing in prediction.crossings)
        size = wording.predicted_size(prediction.n_nat, p.K)
        rows["natural size"] = f"{size} (stable)" if is_stable_crossing else size
    tipping = prediction.tipping
    if tipping and tipping > p.K:
        has_size_under = any(crossing.stable and crossing.n < tipping for crossing in prediction.crossings)
        fall = "falls to a lower size" if has_size_under else "collapses"
        rows["tipping size"] = f"{wording.size(tipping)} (N {fall} from under this size)"
    return rows


def _print_crossings(prediction: Prediction) -> None:
    sizes = [wording.size(crossing.n) for crossing in prediction.crossings]
    for size, crossing in zip(sizes, prediction.crossings, strict=True):
        kind = "stable (N returns to it)" if crossing.stable else "tipping (N moves away from it)"
        output.print_result(f"  {size:>{max(map(len, sizes))}}  {kind}")


def _steady_state_rows(p: Parameters, prediction: Prediction) -> dict[str, str]:
    """The rates and the critical barrier; and how N behaves about its natural size, if that is K or more."""
    critical_barrier = prediction.wall
    if critical_barrier is None or prediction.fate == Fate.UNKNOWN:
        return {}
    rows = {
        "speciations per step": wording.rate(prediction.k_s),
        "extinctions per step": wording.rate(prediction.k_e),
        "critical barrier": f"{critical_barrier:.4f} (a species with f1 under it soon evolves)",
    }
    turnover_time = prediction.relaxation
    relaxation_time = prediction.relaxation_time
    if not turnover_time or not relaxation_time or (prediction.n_nat or 0) < p.K:
        return rows
    rows |= {
        "standard deviation of N": wording.size(prediction.n_sd),
        "stiffness": f"{prediction.stiffness:.3g} (how sharply extinctions overtake speciations)",
        "turnover time": f"{wording.short(turnover_time)} steps (for N species to be born)",
        "relaxation time": f"{wording.short(relaxation_time)} steps (for N to forget a departure)",
    }
    if not implications(p).has_built_in_theory:
        return rows
    if critical_barrier < 0:
        regime = "noise dominates: the size goes as (δs/δg)²/K"
    else:
        regime = "weak noise: the size goes as δs/δg²"
    return rows | {"regime": regime, "scaled size, N δg²/δs": f"{scaled_size(prediction.n_nat, p):.3g}"}


def _paper_rows(p: Parameters) -> dict[str, str]:
    """What the paper gives for this setting, to compare the prediction with."""
    rows = {}
    if paper := published_at(p):
        rows["simulated natural size"] = f"{paper.n_nat:,}, with a standard deviation of {paper.n_sd}"
    if implications(p).has_built_in_theory:
        rows["critical barrier"] = f"{noise_free_wall(p.K):.4f}, if there is no noise"
    return rows


def _what_to_expect(p: Parameters, prediction: Prediction) -> list[str]:
    """How the mean N of a run will compare with the natural size, if there is one."""
    size = prediction.n_nat
    if not size or size < p.K:
        return []
    if not implications(p).has_built_in_theory:
        return [f"{ABOUT_OTHER_RULES}. `tui-evo balance` measures the size."]
    highest = wording.size(wording.highest_expected_mean(size, p.K))
    return [f"{ABOUT_THE_THEORY}. So expect a mean N from {wording.size(size)} to {highest}."]


def _rates_chart(p: Parameters, prediction: Prediction) -> Chart:
    """Both rates against N, with a mark at each crossing."""
    title = "The theory's rates, against the number of species"
    if prediction.fate == Fate.UNKNOWN:
        return empty_chart(title, prediction.note)
    if not implications(p).has_theory or (p.K == 1 and not prediction.crossings):
        return empty_chart(title, "The theory has no rates for this setting.")
    crossings = [crossing.n for crossing in prediction.crossings]
    low = max(p.K, min(crossings, default=0) / _REACH_PAST_CROSSINGS)
    high = max(crossings) * _REACH_PAST_CROSSINGS if crossings else p.max_species
    sizes = np.union1d(np.geomspace(low, high, _POINTS_OF_A_RATE), np.outer(crossings, _BESIDE_A_CROSSING))
    speciations, extinctions = _PER_STEPS * np.array(rate_curves(p, sizes))
    layers: list[Layer] = [
        Curve(sizes, extinctions, "extinction", "extinctions"),
        Curve(sizes, speciations, "speciation", "speciations"),
    ]
    # A rate may jump at a crossing. The middle of the four rates beside the crossing is where the lines meet.
    heights = _PER_STEPS * np.array(
        [np.median(rate_curves(p, n * np.array(_BESIDE_A_CROSSING))) for n in crossings]
    )
    is_stable = np.array([crossing.stable for crossing in prediction.crossings], bool)
    sentences = []
    for chosen, name, shape in ((is_stable, "stable", "■"), (~is_stable, "tipping", "×")):
        if chosen.any():
            at = np.array(crossings)[chosen]
            layers.append(Points(at, heights[chosen], "text", f"{name} size", shape))
            sentences.append(f"{name.capitalize()} at N = {'; '.join(map(wording.size, at))}.")

    top = HEADROOM * max(speciations.max(), extinctions.max())
    if heights.any():
        top = min(top, _HIGHEST_RATE_SHOWN * heights.max())
    caption = " ".join([*(sentences or [wording.sentence(Fate(prediction.fate).in_words)]), prediction.note])
    x = Axis(low, high, "species, N", log=True)
    return Chart(
        title, x, Axis(low=0, high=top or 1, label="events per 1,000 steps"), layers, caption=caption
    )


# A grid.


def _show_grid(solved: Sequence[Solved], n0: int | str) -> None:
    points = [p for p, _ in solved]
    axes = grids.numeric_axes(points)
    print_paragraph(f"{about_predictions(solved, n0)}:")
    output.print_result()
    has_table = len(axes) < 2 or len(solved) <= _MOST_ROWS_OVER_A_MAP
    if has_table:
        _show_table(solved, grids.varied_names(points))
    if axes:
        for chart in charts_of(solved):
            show_chart(chart)
    sentences = _remarks_on_grid(solved, n0)
    if not has_table or len(solved) > grids.MOST_ROWS:
        sentences.append(f"With --csv, all {len(solved):,} points are listed.")
    print_paragraph(" ".join(sentences))


def _show_table(solved: Sequence[Solved], varied: list[str]) -> None:
    """A row for each point. A column that would be empty is left out."""
    shown = solved[: grids.MOST_ROWS]
    columns = {wording.LABELS[name]: [wording.value(getattr(p, name)) for p, _ in shown] for name in varied}
    columns["fate"] = [prediction.fate for _, prediction in shown]
    results = {
        "natural size": [wording.predicted_size(prediction.n_nat, p.K) for p, prediction in shown],
        "tipping size": [wording.predicted_size(prediction.tipping, p.K) for p, prediction in shown],
        "stiffness": [wording.rate(prediction.stiffness) for _, prediction in shown],
        "other stable sizes": [
            "; ".join(map(wording.size, _other_stable_sizes(prediction))) or "-" for _, prediction in shown
        ],
        "note": ["rough" if _is_rough(p, prediction) else "-" for p, prediction in shown],
    }
    columns |= {heading: cells for heading, cells in results.items() if set(cells) != {"-"}}
    show_table(list(columns), zip(*columns.values(), strict=True))


def _other_stable_sizes(prediction: Prediction) -> list[float]:
    return [n for n, is_stable in prediction.crossings if is_stable and n != prediction.n_nat]


def _is_rough(p: Parameters, prediction: Prediction) -> bool:
    return bool(_size_of(p, prediction)) and not prediction.reliable


def _size_of(p: Parameters, prediction: Prediction) -> float | None:
    """The natural size, unless that is under K, where it means nothing."""
    return prediction.n_nat if prediction.n_nat and prediction.n_nat >= p.K else None


def _remarks_on_grid(solved: Sequence[Solved], n0: int | str) -> list[str]:
    """Count the points at which the theory is rough or silent, or at which the start is on the wrong side."""
    sentences = []
    if rough := sum(_is_rough(*pair) for pair in solved):
        sentences.append(
            f"At {wording.counted(rough, 'point')}, the theory is rough, as N is small or only loosely held."
        )
    reasons = Counter(prediction.note for _, prediction in solved if prediction.fate == Fate.UNKNOWN)
    if reasons:
        [(reason, count)] = reasons.most_common(1)
        for_example = "" if count == reasons.total() else " For example:"
        sentences.append(
            f"At {wording.counted(reasons.total(), 'point')}, the fate is unknown.{for_example} {reason}"
        )
    if isinstance(n0, int) and (
        missed := sum(_misses_every_size(n0, prediction) for _, prediction in solved)
    ):
        sentences.append(
            f"At {wording.counted(missed, 'point')}, a run from {n0:,} species would collapse "
            "or grow without bound, so the nearest stable size is given."
        )
    return sentences


def _misses_every_size(n0: int, prediction: Prediction) -> bool:
    """Whether there is a stable size, but a tipping size keeps a run from `n0` away from it."""
    if not prediction.n_nat or not prediction.crossings:
        return False
    lowest = prediction.crossings[0]
    highest = prediction.crossings[-1]
    return (n0 < lowest.n and not lowest.stable) or (n0 > highest.n and not highest.stable)


def _curve_chart(solved: Sequence[Solved], across: str) -> Chart:
    """The sizes against one number, with a series for each value of any other parameter that varies."""
    title = f"The theory's natural size against {axis_label(across)}"
    points = [p for p, _ in solved]
    others = [name for name in grids.varied_names(points) if name != across]
    series: defaultdict[str, list[Solved]] = defaultdict(list)
    for p, prediction in sorted(solved, key=lambda pair: getattr(pair[0], across)):
        series[grids.in_words(p, others)].append((p, prediction))

    layers: list[Curve | Points] = []
    for (name, pairs), role in zip(series.items(), ENSEMBLE_ROLES, strict=False):
        layers = [*_layers_of_series(pairs, across, name, role), *layers]
    if not layers:
        return empty_chart(title, "No point has a natural size or a tipping size.")
    omissions = []
    if missing := sum(not _size_of(*pair) for pair in solved):
        omissions.append(f"There is no natural size at {missing:,} of the {len(solved):,} points.")
    if len(series) > len(ENSEMBLE_ROLES):
        omissions.append(f"Only the first {len(ENSEMBLE_ROLES)} of the {len(series):,} series are drawn.")
    values = grids.values_taken(points, across)
    log = True if has_log_spacing(values) else None  # With None, each axis goes by its own range.
    x = replace(axis_for(values, axis_label(across), log=log), whole=across == "K")
    y = axis_for(np.concatenate([np.asarray(layer.y) for layer in layers]), "species, N", log=log)
    return Chart(title, x, y, list(layers), omissions=omissions)


def _layers_of_series(solved: Sequence[Solved], across: str, name: str, role: str) -> list[Curve | Points]:
    """The natural size as a line and the tipping size as a dashed line, from the back to the front.

    With several stable sizes, a line could join sizes that have nothing to do with each other. So each
    crossing then gets a mark instead.
    """
    values = np.array([getattr(p, across) for p, _ in solved], float)
    sizes = np.array([_size_of(*pair) for pair in solved], float)
    label = name or "natural size"
    tipping_label = "" if name else "tipping size"
    crossings = [
        (value, crossing)
        for value, (_, prediction) in zip(values, solved, strict=True)
        for crossing in prediction.crossings
        if crossing.n != prediction.n_nat
    ]
    tipping_points = [(value, n) for value, (n, is_stable) in crossings if not is_stable]
    other_points = [(value, n) for value, (n, is_stable) in crossings if is_stable]
    layers: list[Curve | Points] = []
    if other_points or len(tipping_points) > len(dict(tipping_points)):
        for places, what, shape in (
            (tipping_points, "tipping size", "×"),
            (other_points, "also stable", "o"),
        ):
            x, y = np.reshape(places, (-1, 2)).T
            layers.append(Points(x, y, role if name else "muted", what, shape))
        layers.append(Points(values, sizes, role, label))
    else:
        tipping = np.array([dict(tipping_points).get(value) for value in values], float)
        layers.append(Curve(values, tipping, role, tipping_label, is_dashed=True))
        layers.append(Curve(values, sizes, role, label))
        layers.append(Points(values, _marked(tipping), role, shape="×"))
        layers.append(Points(values, _marked(sizes), role))
    return [layer for layer in layers if np.isfinite(layer.y).any()]


def _marked(sizes: Floats) -> Floats:
    """The sizes that get a mark: all of a few, or else those that no line reaches. The rest are NaN."""
    is_missing = np.pad(np.isnan(sizes), 1, constant_values=True)
    is_alone = is_missing[:-2] & is_missing[2:]
    return sizes if len(sizes) <= _MOST_POINTS_MARKED else np.where(is_alone, sizes, np.nan)
