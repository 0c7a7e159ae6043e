__version__ = "0.1.0"
from smconon import datasets, simulate
from smconon.base.storage import load
from smconon.base.warnings import *
from smconon.conon.model import CoNonLinearVECM
from smconon.cycles.model import CommonCycleVECM
