"""The lower-bound laboratory: turn any sketch into a compressor, and see how small it can be.

It follows Nelson, Pachocki and Wang, "Optimal lower bounds for universal relation, samplers, and
finding duplicates". `lowerbounds.experiments` holds the sweeps and their plots.
"""

from lowerbounds import experiments
from lowerbounds._code import SubsetCode
from lowerbounds._protocol import URProtocol
from lowerbounds._reductions import from_sketch
from lowerbounds._report import Report
from lowerbounds._run import run
from lowerbounds._syndrome import SyndromeProtocol
from lowerbounds._ternary import TernaryProtocol
from sketches._shared.public import publish

__all__ = [
    "Report",
    "SubsetCode",
    "SyndromeProtocol",
    "TernaryProtocol",
    "URProtocol",
    "experiments",
    "from_sketch",
    "run",
]

publish(__name__)
