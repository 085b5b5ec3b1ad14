"""The keys of a model file, and the words that a key may take."""

KEYS = {
    "model": (
        "name", "dynamics", "hazard", "time", "compartments", "parameters", "inputs", "define", "flows", "equations",
        "observe",
    ),
    "time": ("step", "start", "unit", "window"),
    "parameter": ("value", "prior", "min", "max", "grid"),
    "grid": ("from", "to", "step"),
    "input": ("value", "interpolate"),
    "flow": ("from", "to", "rate", "draw", "dispersion", "noise"),
    "stream": ("distribution", "window"),
}  # fmt: skip

CHOICES = {
    "dynamics": ("binomial", "ode", "euler", "gillespie"),
    "hazard": ("exponential", "linear"),
    "window": ("row", "last"),
    "interpolate": ("constant", "linear"),
    "draw": ("binomial", "poisson"),
}
