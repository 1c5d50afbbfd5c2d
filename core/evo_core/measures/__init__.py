"""What is measured as a run goes.

An engine leaves a *trace* of the steps that it takes, with a row for each step. A *measure* reads that trace,
and keeps a summary of it. `base.Measure` says what every measure must do.
"""

from evo_core.measures.ancestry.genealogy import Genealogy
from evo_core.measures.averages.average import Average
from evo_core.measures.averages.cycles import Cycles
from evo_core.measures.base import Measure
from evo_core.measures.bursts.activity import Activity
from evo_core.measures.bursts.avalanches import Avalanches
from evo_core.measures.bursts.fano import Fano
from evo_core.measures.bursts.spectrum import SpectrumCounts
from evo_core.measures.history import History
from evo_core.measures.lowest import LowestF1

MEASURES: list[type[Measure]] = [
    History,
    LowestF1,
    Average,
    Fano,
    Activity,
    Genealogy,
    Avalanches,
    SpectrumCounts,
    Cycles,
]
"""Every kind of measure. One that is listed here is shown the steps, and is copied and saved with the run."""
