"""The CSV files that `tui-evo reproduce` writes: each column with its meaning, and each file with its order.

Users' programs may read a column by its place, so a released column never moves. A new column goes at the end
of its file's list, which is why `seed` is not always last.
"""

from evo_core.model.parameters import Parameters
from evo_core.storage.columns import (
    FANO,
    K_S,
    N_MEAN,
    N_SD,
    N_SE,
    N_THEORY,
    SERIES_AVERAGES,
    SPECTRUM_CSV,
    Column,
    CsvFile,
    N,
    T,
    parameter_columns,
)

# The columns that several files share.

_K, _DS, _DG = parameter_columns("K", "ds", "dg")
_WEB, _EXTINCTION = parameter_columns("web", "extinction")
_SEED = Column(
    "seed", "The seed of the whole experiment. Give it to reproduce --seed to get this file again."
)
_STATUS = Column(
    "status",
    "How the run ended: steady (N found a natural size), unsettled (too early to tell), "
    "diverged (N grows without bound), collapsed (N falls to K) or fixed (N cannot change).",
)
_THEORY = Column("theory", N_THEORY.meaning)
_DEFAULTS = "K = {K}, ds = {ds} and dg = {dg}".format_map(vars(Parameters()))
_THINNED = (
    "The series is thinned: each short span of time keeps only its lowest N, its highest N and its last step."
)


def _error_of(name: str) -> Column:
    return Column(f"{name}_se", f"The standard error of {name}.")


# Table I of the paper.


def _scaled_size(name: str) -> Column:
    return Column(f"{name}_dg2_ds", f"{name} * dg^2 / ds, which the paper expects to be roughly constant.")


def _is_within(name: str) -> Column:
    return Column(f"{name}_within", f"Whether {name} differs from paper by no more than paper_sd.")


def _simulated_size(name: str, rules: str) -> tuple[Column, ...]:
    """The columns for the run with one order of the rules."""
    return (
        Column(name, f"The mean N in our run with {rules}."),
        _scaled_size(name),
        Column(f"{name}_sd", f"The standard deviation of N in that run: how far N strays from {name}."),
        _error_of(name),
        _is_within(name),
    )


TABLE_CSV = CsvFile(
    "table.csv",
    "Table I of the paper: the natural size at nine settings, as published, simulated and predicted.",
    (
        _K,
        _DS,
        _DG,
        *_simulated_size("noise_last", "the noise applied last in each step"),
        Column("paper", "The natural size that the paper gives."),
        _scaled_size("paper"),
        Column("paper_sd", "The standard deviation of N that the paper gives."),
        _THEORY,
        _scaled_size("theory"),
        _is_within("theory"),
        *_simulated_size("written", "the rules in the order that the paper states"),
        _SEED,
        Column("theory_sd", "The standard deviation of N that the theory predicts."),
        Column("stiffness", "From the theory: how sharply extinction overtakes speciation as N rises."),
    ),
)

# The paper's figures, its five cases and its variants of the rules.

FIG2_CSV = CsvFile(
    "fig2.csv",
    "Figure 2 of the paper: N through time, in a run that starts small and in a run that starts large, "
    f"at {_DEFAULTS}. {_THINNED}",
    (Column("n0", "The number of species at the start of this row's run."), T, N, _SEED),
)
JUMPS_CSV = CsvFile(
    "jumps.csv",
    "Figure 3 of the paper: how far N moves in 1,000 steps, at K = 2, ds = 0.008 and dg = 0.04.",
    (
        Column("jump", "How far N moved, up or down, in an interval of 1,000 steps."),
        Column("count", "The number of intervals with a jump of this size."),
        Column("share", "count, divided by the number of all the intervals."),
        Column("poisson", "The share to expect if speciations and extinctions were independent events."),
        _SEED,
    ),
)
CROSSOVER_CSV = CsvFile(
    "crossover.csv",
    "Figure 5 of the paper: the natural size at K = 2, when ds and dg are equal.",
    (Column("delta", "The value of both ds and dg."), N_MEAN, N_SE, _THEORY, _SEED),
)
CROSSOVER_FITS_CSV = CsvFile(
    "crossover_fits.csv",
    "Two straight lines, ln N = intercept + slope * ln delta, fitted to the two ends of crossover.csv.",
    (
        Column("from", "The least delta in this fit."),
        Column("to", "The greatest delta in this fit."),
        Column("slope", "The line's slope. N is proportional to delta raised to this power."),
        Column("intercept", "The line's value of ln N at delta = 1."),
        Column("theory", "The slope of the same fit to the sizes that the theory predicts."),
        Column("paper", "The slope that the paper expects."),
        _SEED,
    ),
)
_REGIME = Column("case", "Which of the paper's five cases this run is an example of.")
REGIMES_CSV = CsvFile(
    "regimes.csv",
    "What becomes of N in each of the paper's five cases, such as with no noise or with no speciation.",
    (
        _REGIME,
        _K,
        _DS,
        _DG,
        Column("n_start", "N at the start of the run."),
        Column("n_end", "N at the end of the run."),
        _STATUS,
        _SEED,
    ),
)
REGIMES_SERIES_CSV = CsvFile(
    "regimes_series.csv", f"N through time, in each run of regimes.csv. {_THINNED}", (_REGIME, T, N, _SEED)
)
REGIMES_BARRIERS_CSV = CsvFile(
    "regimes_barriers.csv",
    "How the lower barriers f1 are spread at K = 4, with no speciation and no noise (ds = dg = 0).",
    (
        Column("f1", "The middle of this bin of f1."),
        Column("density", "The share of the species in this bin, over the bin's width, averaged over time."),
        Column("mean_field", "The density that the mean-field theory predicts for a very large N."),
        _SEED,
    ),
)
ROBUSTNESS_CSV = CsvFile(
    "robustness.csv",
    f"Whether N still finds a natural size when one of the rules is varied, at {_DEFAULTS}.",
    (
        Column("variant", "The parameter that differs from the default rules, and its value."),
        _STATUS,
        N_MEAN,
        N_SE,
        N_SD,
        _THEORY,
        _SEED,
    ),
)

# The end-Permian extinction.

_RECOVERY = Column("case", "What was changed at the moment of the mass extinction: nothing, ds or dg.")
PERMIAN_CSV = CsvFile(
    "permian.csv",
    "N through time before and after a mass extinction, averaged over the runs of each case.",
    (_RECOVERY, T, *SERIES_AVERAGES, _SEED),
)
PERMIAN_SUMMARY_CSV = CsvFile(
    "permian_summary.csv",
    f"How far and how fast N recovers from a mass extinction, in each case. The runs start at {_DEFAULTS}.",
    (
        _RECOVERY,
        Column("ds", "The value of ds after the mass extinction."),
        Column("dg", "The value of dg after the mass extinction."),
        Column("plateau", "The mean N before the mass extinction."),
        Column("n_after", "The mean N in the last sixth of the runs, when N has recovered."),
        Column("rise", "How many times as large N is after its recovery as before, averaged over the runs."),
        _error_of("rise"),
        Column("halfway_steps", "The steps after the mass extinction until N is halfway up to n_after."),
        K_S,
        _SEED,
        Column("halfway_back_steps", "The steps after the mass extinction until N is halfway up to plateau."),
    ),
)

# The open questions.

_SETTING = (_WEB, _EXTINCTION, _K, _DS, _DG)


def _power_law_fit(sizes: str) -> tuple[Column, ...]:
    """The columns of `laws.power_law_fit`, for a fit to these `sizes`."""
    comparisons = (
        Column(
            f"against_{rival}",
            f"How much better the power law fits than the {rival.replace('_', ' ')} law (Vuong's statistic). "
            "Over 2 it is clearly better, and under -2 it is clearly worse.",
        )
        for rival in ("exponential", "lognormal", "stretched_exponential")
    )
    return (
        Column(
            "exponent",
            f"From a power law fitted to {sizes}: the chance of s deaths is proportional to "
            "s^-exponent * exp(-s / cutoff). It is empty if the sizes are too small to fit, "
            "or if the extra 'fit' is not installed.",
        ),
        Column("cutoff", "The number of deaths beyond which the fitted power law dies away."),
        *comparisons,
    )


def _power_of_n(name: str) -> tuple[Column, ...]:
    power = Column(
        f"{name}_power", f"How fast {name} of open_questions.csv grows: as N raised to this power."
    )
    return power, _error_of(power.name)


def _passes_as_power_law(name: str, sizes: str) -> Column:
    return Column(
        name,
        f"Whether {sizes} follow a power law: one that beats the three other laws at the largest N, and "
        "whose cutoff grows with N. It is empty if the extra 'fit' is not installed.",
    )


OPEN_QUESTIONS_CSV = CsvFile(
    "open_questions.csv",
    "How extinctions cluster in time, in a row for each run. "
    "A burst is an unbroken run of steps that each have an extinction.",
    (
        *_SETTING,
        _STATUS,
        N_MEAN,
        N_SE,
        FANO,
        _error_of("fano"),
        Column("largest", "The deaths in the largest burst, averaged over eight equal parts of the run."),
        _error_of("largest"),
        *_power_law_fit("the deaths in a burst"),
        _SEED,
        Column(
            "slope",
            "The slope of the extinctions' power spectrum, on logarithmic axes. "
            "Independent extinctions give 0, and bursts on many scales of time give less.",
        ),
        _error_of("slope"),
        Column("peak_window", "The length of window, in steps, in which extinctions cluster most clearly."),
        Column("peak_fano", "Like fano, but for windows of peak_window steps."),
        _error_of("peak_fano"),
    ),
)
OPEN_QUESTIONS_GROWTH_CSV = CsvFile(
    "open_questions_growth.csv",
    "How the clustering grows with N, in a row for each set of runs that differ only in dg.",
    (
        _WEB,
        _EXTINCTION,
        *_power_of_n("fano"),
        *_power_of_n("largest"),
        _passes_as_power_law("power_law", "the deaths in a burst"),
        _SEED,
        _K,
        _DS,
        *_power_of_n("peak_fano"),
        _passes_as_power_law("power_law_50", "the deaths in an avalanche at percentile 50"),
        _passes_as_power_law("power_law_90", "the deaths in an avalanche at percentile 90"),
    ),
)
OPEN_QUESTIONS_AVALANCHES_CSV = CsvFile(
    "open_questions_avalanches.csv",
    "Power laws fitted to the deaths in an avalanche, in a row for each run and level. "
    "An avalanche lasts while the lowest f1 stays under the level.",
    (
        *_SETTING,
        N_MEAN,
        Column("percentile", "How the level was chosen: the lowest f1 is under it in this percent of steps."),
        Column("level", "The f1 that the lowest species must reach to end an avalanche."),
        *_power_law_fit("the deaths in an avalanche"),
        _SEED,
    ),
)
OPEN_QUESTIONS_BURSTS_CSV = CsvFile(
    "open_questions_bursts.csv",
    "The bursts of each run, counted by their size. "
    "A burst is an unbroken run of steps that each have an extinction.",
    (
        _WEB,
        _EXTINCTION,
        _DG,
        Column("size", "The number of species that died in the burst."),
        Column("count", "The number of bursts of this size."),
        _SEED,
        _K,
        _DS,
    ),
)
OPEN_QUESTIONS_SPECTRA_CSV = CsvFile(
    "open_questions_spectra.csv",
    "Whether extinctions come in bursts, in a row for each run and each scale of time.",
    (*_SETTING, *SPECTRUM_CSV.columns, _SEED),
)

FILES_BY_EXPERIMENT = {
    "table": (TABLE_CSV,),
    "fig2": (FIG2_CSV,),
    "jumps": (JUMPS_CSV,),
    "crossover": (CROSSOVER_CSV, CROSSOVER_FITS_CSV),
    "regimes": (REGIMES_CSV, REGIMES_SERIES_CSV, REGIMES_BARRIERS_CSV),
    "robustness": (ROBUSTNESS_CSV,),
    "permian": (PERMIAN_SUMMARY_CSV, PERMIAN_CSV),
    "open-questions": (
        OPEN_QUESTIONS_CSV,
        OPEN_QUESTIONS_GROWTH_CSV,
        OPEN_QUESTIONS_AVALANCHES_CSV,
        OPEN_QUESTIONS_BURSTS_CSV,
        OPEN_QUESTIONS_SPECTRA_CSV,
    ),
}
"""The files of each experiment, under the name that users type, in the order in which README.txt has them."""
