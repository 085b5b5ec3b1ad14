"""Structural identifiability and observability: what perfect data would determine, and why not the rest."""

from epigauge.structure.analysis import identify
from epigauge.structure.result import Identifiability
from epigauge.structure.screening import quick_check

__all__ = ["Identifiability", "identify", "quick_check"]
