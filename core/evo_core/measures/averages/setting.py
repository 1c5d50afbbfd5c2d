"""What was measured in one setting: a stretch of a run between two changes to the model."""

from dataclasses import dataclass

from evo_core.engines.packing import Record
from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.status import Diagnosis, classify
from evo_core.model.parameters import Parameters


@dataclass(frozen=True, kw_only=True)
class Setting:
    """A stretch of a run with no change to the model and no cull, as `Simulation.settings` lists them.

    Attributes
    ----------
    parameters : Parameters
        The parameters that were in force.
    start : int
        The step after which this stretch began.
    end : int
        The last step of this stretch. For the last stretch of a run, that is the present step.
    estimate : Estimate
        The mean of N and the rates of events in this stretch, after its burn-in.
    n_end : int
        The number of species at the end, before any cull that ended the stretch.
    status : str
        What N was doing at the end, in the words of `Simulation.status`.

    Examples
    --------
    >>> from evo_core import Simulation
    >>> run = Simulation(ds=0.1, dg=0.2, seed=1).advance(100_000).change(dg=0.4).advance(50_000)
    >>> for setting in run.settings:
    ...     print(setting.parameters.dg, setting.start, setting.end, round(setting.estimate.n_mean))
    0.2 0 100000 62
    0.4 100000 150000 21
    >>> run.settings[0].status
    'steady'
    """

    parameters: Parameters
    start: int
    end: int
    estimate: Estimate
    n_end: int

    @property
    def status(self) -> str:
        """What N was doing at the end of this stretch, in the words of `Simulation.status`."""
        return diagnosis_of(self).status.value

    def pack(self) -> Record:
        """Return the fields as values that JSON can hold, for a snapshot."""
        return vars(self) | {"parameters": dict(vars(self.parameters)), "estimate": dict(vars(self.estimate))}

    @classmethod
    def unpack(cls, record: Record) -> "Setting":
        """Rebuild a setting from what `pack` returned."""
        fields = dict(record)
        fields["parameters"] = Parameters(**record["parameters"])
        fields["estimate"] = Estimate(**record["estimate"])
        return cls(**fields)


def diagnosis_of(setting: Setting, *, may_wait: bool = True) -> Diagnosis:
    """What N was doing at the end of `setting`, and why. `may_wait` is as for `classify`."""
    return classify(setting.parameters, setting.n_end, setting.estimate, may_wait=may_wait)
