"""The chance that a formula is true, when some of its variables are random.

The chance is an integral over the random variables, which is done one variable inside another. A formula
jumps between true and false, and may be true only in a thin band, such as f2 − f1 < 1e-6. A plain grid would
miss that. So each variable's range is first *cut* wherever one of the formula's comparisons changes its
answer. Between two cuts lies a *piece*, in which the integrand is smooth, and a Gauss-Legendre sum of a few
*nodes* is nearly exact.

Many integrals are done at once. Each belongs to a *case*, which has its own values of the variables that are
not random. The nodes of an outer variable become the cases of the next variable inside it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evo_core.model.formulas.arrays import Array, evaluate
from evo_core.model.formulas.formula import ROUND_DOWN, Formula, Postfix, operations_in, substituted

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Cases = Mapping[str, Array]
"""Arrays of equal length, by name. Each has an entry for each case."""

_LANDMARK_CHANCES = (1e-7, 1e-5, 1e-3, 0.02, 0.15, 0.5, 0.85, 0.98, 1)
"""A rule such as `u < exp(-(f2 - f1) / ds)` is cut where its chance passes each of these values. So the
pieces are narrow just where the chance changes fast."""
_WHOLE_RANGE = np.array([0.0, 1.0])
_SLICED_RANGE = np.array([0, *np.geomspace(2e-6, 0.125, num=9), *np.linspace(0.25, 1, num=7)])
"""The range of a uniform variable, in slices that are narrow near 0, where the rare events are."""
_SLICES_FOR_A_SINE = 8
"""A sine can change sign many times between two edges, so its variable gets this many times more edges."""
_MOST_EDGES_AT_ONCE = 100_000
"""More cases are split into batches, so that the arrays stay small."""
_BESIDE_A_JUMP = 1e-4
"""There is a cut on each side of a jump of floor or mod, at this share of the distance between two jumps."""
_NUDGE = 1e-7
_OVERHEAD = 1000
_UPKEEP = 20
"""An array costs as much as if it had this many more numbers, and a formula this many more items."""
_WORK_FOR_A_CHART = 5e7
_SLICES_FOR_A_CHART = 16
"""`chance` must be quick. If the cuts take more work than this, it tries so many values of u and of v."""
_MOST_GUESSES = 60
_CUT_TOLERANCE = 1e-5
_LANDMARK_TOLERANCE = 0.03
"""A cut is found once the two sides of its comparison differ by this share of what they did at the start. The
chance does not jump at a landmark, so a cut there can be rough."""


class TooMuchWorkError(Exception):
    """An average was given up, because it would take too long."""


_work_left: ContextVar[float | None] = ContextVar("work left", default=None)


@contextmanager
def limited_work(operations: float) -> Iterator[None]:
    """Raise TooMuchWorkError once the averages in this block have taken so many `operations` on numbers.

    The work multiplies with each random variable in a comparison, so some formulas would take hours. Counting
    operations, and not seconds, gives the same answer on every machine. An outer limit overrules this one.
    """
    if _work_left.get() is not None:
        yield
        return
    token = _work_left.set(operations)
    try:
        yield
    finally:
        _work_left.reset(token)


def _evaluate(postfix: Postfix, values: Cases) -> Array:
    """`evaluate`, with its work counted against any limit."""
    if (work_left := _work_left.get()) is not None:
        size = math.prod(np.broadcast_shapes(*(array.shape for array in values.values())))
        work_left -= (size + _OVERHEAD) * (len(postfix) + _UPKEEP)
        if work_left < 0:
            raise TooMuchWorkError
        _work_left.set(work_left)
    return evaluate(postfix, values)


class RandomVariable(NamedTuple):
    """A variable of a formula, and its distribution."""

    name: str
    edges: Callable[[Cases], Floats]
    """Rising values from one end of the range to the other, in a row for each case or in one row for all.

    The density must be smooth between two edges. A comparison may change its answer only once between them.
    """
    density: Callable[[Cases, Floats], Floats] | None = None
    """The density at some nodes, which have a row for each case. With None, the density is 1."""
    landmarks: Sequence[float] = ()
    """A variable further out is cut where a comparison changes its answer at any of these values."""
    starts_at: str = ""
    """The variable further out at which this range starts, as f2 starts at f1."""
    has_one_node: bool = False
    """Whether to save time by working out the chance only at the middle of each piece."""


def uniform_variables(formula: Formula, names: Sequence[str]) -> list[RandomVariable]:
    """Those of `names` that `formula` uses, as uniform variables on [0, 1). The last is innermost."""
    used = [name for name in names if name in formula.postfix]
    return [_uniform_variable(formula, name, inner=used[place + 1 :]) for place, name in enumerate(used)]


def _uniform_variable(formula: Formula, name: str, inner: Sequence[str]) -> RandomVariable:
    """A uniform variable. Its range needs no slices if each comparison has it once, as `u < a` does."""
    needs_slices = _oscillates_with(formula, name) or any(
        difference.count(name) > 1 or not set(inner).isdisjoint(difference)
        for difference in _differences(formula, name)
    )
    edges = _SLICED_RANGE if needs_slices else _WHOLE_RANGE
    return RandomVariable(name, edges=lambda cases: edges, landmarks=_LANDMARK_CHANCES)


def mean_chance(formula: Formula, cases: Cases, variables: Sequence[RandomVariable], nodes: int) -> Floats:
    """The chance that `formula` is true, in each of the `cases`.

    The random `variables` are listed from the outermost to the innermost. A piece has `nodes` nodes.
    """
    case_count = len(next(iter(cases.values())))
    if not variables or not case_count:
        is_true = _evaluate(formula.postfix, cases) != 0 if case_count else False
        return np.broadcast_to(is_true, case_count).astype(np.float64)
    variable, *inner = variables
    edges = variable.edges(cases)
    if _oscillates_with(formula, variable.name):
        edges = _sliced(edges)
    if case_count > 1 and case_count * edges.shape[-1] > _MOST_EDGES_AT_ONCE:
        halves = (slice(case_count // 2), slice(case_count // 2, None))
        return np.concatenate([mean_chance(formula, _some(cases, half), variables, nodes) for half in halves])

    edges = np.broadcast_to(edges, (case_count, edges.shape[-1]))
    edges = with_cuts(edges, formula, variable.name, cases, inner)
    case_of_piece, place = np.nonzero(edges[:, 1:] > edges[:, :-1])
    start = edges[case_of_piece, place]
    width = edges[case_of_piece, place + 1] - start

    # The chance is found at each node of each piece. If it cannot vary within a piece, the middle will do.
    needs_nodes = varies_between_cuts(formula, variable.name, inner) and not variable.has_one_node
    fractions, _ = _gauss_legendre(nodes if needs_nodes else 1)
    inner_cases = _some(cases, np.repeat(case_of_piece, len(fractions)))
    inner_cases[variable.name] = (start[:, None] + width[:, None] * fractions).ravel()
    integrand = mean_chance(formula, inner_cases, inner, nodes).reshape(-1, len(fractions))

    # Most rules are seldom true, so the density is worked out only in the pieces that count.
    counted = np.flatnonzero(integrand.any(axis=1))
    case_of_piece = case_of_piece[counted]
    width = width[counted]
    integrand = integrand[counted]
    if variable.density:
        fractions, _ = _gauss_legendre(nodes)
        values = start[counted, None] + width[:, None] * fractions
        integrand = integrand * variable.density(_some(cases, case_of_piece), values)
    _, weights = _gauss_legendre(integrand.shape[1])
    totals = np.bincount(case_of_piece, weights=width * (integrand @ weights), minlength=case_count)
    return np.asarray(totals, np.float64)


def _some(cases: Cases, which: Any) -> dict[str, Array]:
    """The cases that the index `which` selects."""
    return {name: values[which] for name, values in cases.items()}


@lru_cache
def _gauss_legendre(nodes: int) -> tuple[Floats, Floats]:
    """The nodes and the weights of a Gauss-Legendre sum over [0, 1]."""
    places, weights = np.polynomial.legendre.leggauss(nodes)
    return (places + 1) / 2, weights / 2


def varies_between_cuts(formula: Formula, name: str, inner: Sequence[RandomVariable]) -> bool:
    """Whether the chance over the `inner` variables can change while the variable `name` stays in a piece."""
    differences = _differences(formula, name)
    return any(
        variable.starts_at == name or any(variable.name in difference for difference in differences)
        for variable in inner
    )


# Finding the cuts.


def with_cuts(
    edges: Floats, formula: Formula, name: str, cases: Cases, inner: Sequence[RandomVariable] = ()
) -> Floats:
    """Add to each row of `edges` the values of the variable `name` at which a comparison changes its answer.

    The rows stay in order, and are kept equally long by repeating their last edges.
    """
    # The range of f2 starts at f1, so f1 is also cut where a comparison changes its answer at f2 = f1.
    starts = {variable.name: (name,) for variable in inner if variable.starts_at == name}
    differences = _differences(formula.with_substitutes(starts) if starts else formula, name)
    # `abs(f1 - 0.5) < 0.001` changes its answer twice between two edges. A cut at 0.5 separates the two.
    bends = [bend for difference in differences for bend in _bends_in(difference, name)]
    slopes = [substituted(slope, starts) for varied in (name, *starts) for slope in _slopes(formula, varied)]
    for expressions in (bends + slopes, differences):
        cuts = [_zeros_of(expression, name, edges, cases, inner) for expression in dict.fromkeys(expressions)]
        if any(cut.size for cut in cuts):
            edges = np.sort(np.hstack([edges, *cuts]), axis=1)
    return edges


def _differences(formula: Formula, name: str) -> list[Postfix]:
    """The left side less the right side, for each comparison that has the variable `name`."""
    return [(*left, *right, "-") for left, right in formula.comparisons if name in left + right]


@lru_cache(maxsize=2**10)
def _oscillates_with(formula: Formula, name: str) -> bool:
    """Whether the variable `name` is inside a function that repeats: sin, cos, floor or mod."""
    operations = operations_in(formula.postfix)
    repeating = ("sin", "cos", ROUND_DOWN, "mod")
    return any(operation in repeating and name in operands[0] for operation, operands in operations)


def _sliced(edges: Floats) -> Floats:
    """`edges`, with more of them spread evenly between each two."""
    shares = np.arange(_SLICES_FOR_A_SINE) / _SLICES_FOR_A_SINE
    starts = edges[..., :-1, None] + np.diff(edges)[..., None] * shares
    return np.concatenate([starts.reshape(*edges.shape[:-1], -1), edges[..., -1:]], axis=-1)


def jumps_in(expression: Postfix, offset: float = 0) -> list[Postfix]:
    """For each floor or mod in `expression`, a sine that is 0 at its jumps, or `offset` jumps before them."""
    counts = [
        operands[0] if operation == ROUND_DOWN else (*operands[0], *operands[1], "/")
        for operation, operands in operations_in(expression)
        if operation in (ROUND_DOWN, "mod")
    ]
    return [(*count, offset, "+", np.pi, "*", "sin") for count in counts]


@lru_cache(maxsize=2**10)
def _bends_in(expression: Postfix, name: str) -> tuple[Postfix, ...]:
    """The parts of `expression` at whose zeros it may turn back, bend sharply, or stop being defined."""
    bends = [*jumps_in(expression, offset=-_BESIDE_A_JUMP), *jumps_in(expression, offset=_BESIDE_A_JUMP)]
    for operation, operands in operations_in(expression):
        if operation in ("abs", "sqrt", "log", "log10", "**"):
            bends.append(operands[0])
        elif operation == "/":
            bends.append(operands[1])
        elif operation in ("min", "max"):
            bends.append((*operands[0], *operands[1], "-"))
    return tuple(bend for bend in bends if name in bend and len(bend) > 1)


def _slopes(formula: Formula, name: str) -> list[Postfix]:
    """How much each difference rises when the variable `name` is nudged up. That is 0 at a peak or a trough.

    A difference that has the variable only once is left out, since `_bends_in` finds its peaks.
    """
    nudge = {name: (name, _NUDGE, "+")}
    repeating = [difference for difference in _differences(formula, name) if difference.count(name) > 1]
    return [(*substituted(difference, nudge), *difference, "-") for difference in repeating]


def _zeros_of(
    expression: Postfix, name: str, edges: Floats, cases: Cases, inner: Sequence[RandomVariable]
) -> Floats:
    """The values of the variable `name` at which `expression` changes sign, in a row for each case."""
    no_zeros = np.empty((len(edges), 0))
    landmarks = {variable.name: variable.landmarks for variable in inner if variable.name in expression}
    if not all(landmarks.values()):
        return no_zeros  # Averaging over an inner barrier smooths the jump, so no cut is needed.
    landmark_count = max(map(len, landmarks.values()), default=1)
    at_landmarks = {inner_name: np.resize(values, landmark_count) for inner_name, values in landmarks.items()}
    cases = {case_name: values for case_name, values in cases.items() if case_name in expression}

    # These arrays have three axes: the case, the landmark and the edge.
    everywhere = _some(cases, np.s_[:, None, None]) | _some(at_landmarks, np.s_[:, None])
    at_edges = _evaluate(expression, everywhere | {name: edges[:, None, :]})
    signs = _sign(at_edges)
    case, landmark, place = np.nonzero(signs[..., 1:] != signs[..., :-1])
    if not len(case):
        return no_zeros

    def evaluate_at(values: Floats, which: Indices) -> Floats:
        others = _some(cases, case[which]) | _some(at_landmarks, landmark[which])
        return _evaluate(expression, others | {name: values})

    ends = np.array([edges[case, place], edges[case, place + 1]])
    at_ends = np.array([at_edges[case, landmark, place], at_edges[case, landmark, place + 1]])
    column = np.arange(len(case)) - np.searchsorted(case, case)
    zeros = np.repeat(edges[:, -1:], column.max() + 1, axis=1)
    share = _LANDMARK_TOLERANCE if landmarks else _CUT_TOLERANCE
    zeros[case, column] = _close_in(evaluate_at, ends, at_ends, tolerance=share * np.abs(at_ends).min(axis=0))
    return zeros


def _sign(values: ArrayLike) -> NDArray[np.int8]:
    """1 for a positive value, −1 for an undefined value, and 0 for any other."""
    return np.asarray(np.greater(values, 0).view(np.int8) - np.isnan(values).view(np.int8))


def _close_in(
    evaluate_at: Callable[[Floats, Indices], Floats], ends: Floats, at_ends: Floats, tolerance: Floats
) -> Floats:
    """Find where a function changes sign, between the two `ends` in each column. `at_ends` are its values.

    Every other guess is where a straight line would cross 0, which is exact for most rules. The guesses in
    between halve the interval, so that the search always converges. A value that is within `tolerance`
    counts as 0.
    """
    zeros = np.empty(ends.shape[1])
    unfinished = np.arange(len(zeros))
    for attempt in range(_MOST_GUESSES):
        low, high = ends
        guess = (low + high) / 2
        if attempt % 2 == 0:
            with np.errstate(all="ignore"):
                on_line = low + (high - low) * at_ends[0] / (at_ends[0] - at_ends[1])
            guess = np.where(np.isfinite(on_line), on_line, guess)
        at_guess = evaluate_at(guess, unfinished)
        zeros[unfinished] = guess
        going_on = np.flatnonzero(~(np.abs(at_guess) <= tolerance))
        if not len(going_on):
            break
        replaced_end = (_sign(at_guess) != _sign(at_ends[0])).astype(np.intp)
        columns = np.arange(len(guess))
        ends[replaced_end, columns] = guess
        at_ends[replaced_end, columns] = at_guess
        ends = ends[:, going_on]
        at_ends = at_ends[:, going_on]
        tolerance = tolerance[going_on]
        unfinished = unfinished[going_on]
    return zeros


def chance(formula: Formula, values: Mapping[str, ArrayLike]) -> Floats:
    """The chance that `formula` is true, over all u and v, for each f1 in `values`."""
    shape = np.shape(values["f1"])
    used = {"f1", *formula.names} & values.keys()
    cases = {name: np.broadcast_to(values[name], shape).ravel() for name in used}
    with suppress(TooMuchWorkError), limited_work(_WORK_FOR_A_CHART):
        return mean_chance(formula, cases, uniform_variables(formula, ("v", "u")), nodes=2).reshape(shape)
    middles = (np.arange(_SLICES_FOR_A_CHART) + 0.5) / _SLICES_FOR_A_CHART
    answers = [evaluate(formula.postfix, {**values, "u": u, "v": v}) != 0 for u in middles for v in middles]
    return np.broadcast_to(np.mean(answers, axis=0), shape)
