"""`Balance`, the public result of a search for the natural size, and its table of measured rates."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evo_core.crossing.probes import Count
from evo_core.model.fates import Fate
from evo_core.model.theory import Crossing

_RATES_ROW = np.dtype([("n", "f8"), ("k_s", "f8"), ("k_e", "f8"), ("steps", "i8")])
_SAME_SIZE = 1.15
"""Counts within this factor in N share a row of rates, so that a search's last probes make one mark."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Balance:
    """The natural size that `balance` measured, or the reason why it found none.

    A value that the model does not have, or that the search did not find, is None.

    Attributes
    ----------
    fate : str
        What N does in the long run: "natural" if it finds a natural size, or "unbounded", "collapsing" or
        "fixed". The fate is "unknown" if the search showed none of these, and `note` then says why.
    n_nat : float or None
        The natural size: the N at which extinctions balance speciations. Of several stable sizes, it is the
        one that a run from n0 reaches. If that run would collapse or run away, it is the nearest stable size.
    n_se : float or None
        The standard error of `n_nat`. Two errors to either side are a 95% interval.
    k_s : float or None
        The speciations per step at the natural size. The extinctions per step are the same.
    stiffness : float or None
        How sharply extinctions overtake speciations as N rises: d ln(k_E/k_S) / d ln N.
    relaxation_time : float or None
        The steps in which N forgets a departure from its natural size.
    tipping : float or None
        Roughly the tipping size next under `n_nat`: a run that starts under it does not reach `n_nat`. With
        no natural size, this is the lowest tipping size.
    crossings : list
        Every known size at which the two rates cross, in rising order. Each entry has the size `n`, and
        `stable`, which is False for a tipping size. `n_nat` is measured, and probes check `tipping`. The
        other sizes are the theory's, or are roughly measured where the theory does not hold.
    note : str
        Why there is no size, why a plain run had to measure it, or that a run from n0 would not reach it.
        Otherwise the note is empty.
    seed : int
        The seed that repeats this result.
    steps : int
        The steps that the search took, in all of its runs.
    rates : numpy.ndarray
        A structured array of the rates that were measured, in order of size. Each row has the mean size
        `n`, the speciations and extinctions per step `k_s` and `k_e`, and the `steps` that were counted.

    Examples
    --------
    >>> from evo_core import balance
    >>> result = balance(ds=0.1, dg=0.04, precision=0.02, seed=1)
    >>> print(f"{result.fate}: N = {result.n_nat:.0f} ± {result.n_se:.0f}")
    natural: N = 1253 ± 24

    Under the natural size, speciations outnumber extinctions. At that size, the two rates meet:

    >>> for n, k_s, k_e, steps in result.rates:
    ...     print(f"N = {n:4.0f}   k_s = {k_s:.3f}   k_e = {k_e:.3f}")
    N =  380   k_s = 0.066   k_e = 0.013
    N = 1257   k_s = 0.036   k_e = 0.036
    """

    fate: str
    n_nat: float | None = None
    n_se: float | None = None
    k_s: float | None = None
    stiffness: float | None = None
    tipping: float | None = None
    crossings: list[Crossing] = field(default_factory=list)
    note: str = ""
    seed: int = 0
    steps: int = 0
    rates: NDArray[np.void] = field(default_factory=lambda: np.zeros(0, _RATES_ROW), repr=False)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """Unpickle a result. Release 1.2.0 saved no list of crossings, but only the two sizes."""
        sizes = ((fields["tipping"], False), (fields["n_nat"], True))
        crossings = [Crossing(size, is_stable) for size, is_stable in sizes if size]
        vars(self).update({"crossings": crossings, **fields})

    @property
    def relaxation_time(self) -> float | None:
        """The steps in which N forgets a departure from its natural size."""
        if self.n_nat and self.k_s and self.stiffness:
            return self.n_nat / self.k_s / self.stiffness
        return None


def unknown_size(reason: str) -> Balance:
    """The result of a search that has shown neither a size nor another fate."""
    return Balance(fate=Fate.UNKNOWN.value, note=f"the natural size is unknown: {reason}")


def rates_from(counts: list[Count]) -> NDArray[np.void]:
    """Make the table `Balance.rates`. Counts at nearly the same size are pooled into one row."""
    groups: list[list[Count]] = []
    for count in sorted(counts):
        if not groups or count.n > _SAME_SIZE * groups[-1][0].n:
            groups.append([])
        groups[-1].append(count)
    return np.array([_pooled_row(group) for group in groups], _RATES_ROW)


def _pooled_row(counts: list[Count]) -> tuple[float, float, float, int]:
    steps = sum(count.steps for count in counts)
    mean_n = sum(count.n * count.steps for count in counts) / steps
    k_s = sum(count.born for count in counts) / steps
    k_e = sum(count.died for count in counts) / steps
    return mean_n, k_s, k_e, steps
