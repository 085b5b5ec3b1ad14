"""Where searches start."""

import math

import numpy as np

from epigauge.common.errors import InputError
from epigauge.engine.layout import Reals
from epigauge.engine.problem import Problem
from epigauge.infer.maximum.coordinates import Coordinates
from epigauge.infer.maximum.surface import Surface
from epigauge.infer.settings import StartSettings
from epigauge.infer.task import Task


def first_start(task: Task, settings: StartSettings, coordinates: Coordinates) -> Reals:
    """From `start`, else the model's values, else the priors' medians."""
    task.check_names("start", settings.start)
    values = coordinates.median.copy()
    for index, (name, prior) in enumerate(coordinates.priors.items()):
        value = settings.start.get(name, task.problem.model.parameters[name].value)
        if value is not None and prior.low <= value <= prior.high:
            margin = 1e-4 * coordinates.spread[index]
            values[index] = value + margin * ((value == prior.low) - (value == prior.high))
        elif name in settings.start:
            raise InputError(f"{name} = {value:g} is outside its prior, {prior}. Move it inside.", "start")
    return coordinates.unconstrained(values)


def require_observations(problem: Problem) -> None:
    if not any(np.isfinite(problem.observed(name)).any() for name in problem.model.streams):
        raise InputError("the data hold no observation. Check the columns' names, and --where.", "data")


def dispersed_starts(surface: Surface, settings: StartSettings, count: int, draws: int = 16) -> Reals:
    """After the first, each is the likeliest of its own few draws from the priors."""
    coordinates = surface.coordinates
    require_observations(surface.problem)
    starts = [first_start(surface.task, settings, coordinates)]
    for _ in range(count - 1):
        for _ in range(8):
            points = coordinates.unconstrained(coordinates.prior_values(draws, surface.random))
            heights = surface(points)
            if heights.max() > -math.inf:
                break
        starts.append(points[heights.argmax()])
    return np.array(starts)
