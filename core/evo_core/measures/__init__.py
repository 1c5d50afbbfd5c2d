"""What is folded from a run's trace. A measure listed here is fed, copied, saved and resumed with the run."""

from evo_core.measures.activity import Activity
from evo_core.measures.avalanches import Avalanches
from evo_core.measures.average import Average
from evo_core.measures.base import Measure
from evo_core.measures.fano import Fano
from evo_core.measures.genealogy import Genealogy
from evo_core.measures.history import History
from evo_core.measures.lowest import Lowest

MEASURES: list[type[Measure]] = [History, Lowest, Average, Fano, Activity, Genealogy, Avalanches]
