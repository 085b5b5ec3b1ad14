"""The model file, parsed once into one immutable Model of SymPy expressions."""

from epigauge.model.loading import ModelSource, Values, load_model
from epigauge.model.parts import Model

__all__ = ["Model", "ModelSource", "Values", "load_model"]
