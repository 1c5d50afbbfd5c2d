"""What is folded from a run's trace. A measure listed here is fed, copied, saved and resumed with the run."""

from evo_core.measures.ancestry.genealogy import Genealogy
from evo_core.measures.averages.average import Average
from evo_core.measures.base import Measure
from evo_core.measures.bursts.activity import Activity
from evo_core.measures.bursts.avalanches import Avalanches
from evo_core.measures.bursts.fano import Fano
from evo_core.measures.bursts.spectrum import SpectrumCounts
from evo_core.measures.history import History
from evo_core.measures.lowest import Lowest

MEASURES: list[type[Measure]] = [
    History,
    Lowest,
    Average,
    Fano,
    Activity,
    Genealogy,
    Avalanches,
    SpectrumCounts,
]
