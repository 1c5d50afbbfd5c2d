"""What was measured between two changes to the model."""

from dataclasses import dataclass

from evo_core.engines.packing import Record
from evo_core.measures.averages.average import Estimate
from evo_core.measures.averages.status import Diagnosis, classify
from evo_core.model.parameters import Parameters


@dataclass(frozen=True, kw_only=True)
class Setting:
    """A stretch of a run, from step `start` to step `end`, with no change to the model and no cull."""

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
        return vars(self) | {"parameters": dict(vars(self.parameters)), "estimate": dict(vars(self.estimate))}

    @classmethod
    def unpack(cls, record: Record) -> "Setting":
        whole: Record = {
            "parameters": Parameters(**record["parameters"]),
            "estimate": Estimate(**record["estimate"]),
        }
        return cls(**record | whole)


def diagnosis_of(setting: Setting) -> Diagnosis:
    """What N was doing at the end of `setting`, and why."""
    return classify(setting.parameters, setting.n_end, setting.estimate)
