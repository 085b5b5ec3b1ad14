"""Gaussian noise that a simulation adds to a model."""

from typing import TYPE_CHECKING, Any

from pydantic import Field, field_validator

from epigauge.common.errors import InputError, quoted, suggestion
from epigauge.common.settings import Settings

if TYPE_CHECKING:
    from epigauge.model.parts import Model


class Noise(Settings):
    measurement: float = Field(default=0.0, ge=0, description="The sd of an error on each compartment in each row.")
    states: float = Field(default=0.0, ge=0, description="The sd of a shock to each compartment at each step.")
    flows: float = Field(default=0.0, ge=0, description="The sd of a factor with mean 1 on each flow at each step.")
    shared: tuple[tuple[str, ...], ...] = Field(default=(), description="Groups of flows that take the same factor.")

    @field_validator("shared", mode="before")
    @classmethod
    def _groups(cls, given: Any) -> Any:
        if isinstance(given, str) or (isinstance(given, list | tuple) and any(isinstance(g, str) for g in given)):
            raise ValueError("this is a list of groups of flows. Write [[a, b]] for one group.")
        return given

    @property
    def disturbs_the_process(self) -> bool:
        return self.states > 0 or self.flows > 0

    def check_against(self, model: "Model") -> None:
        if self.disturbs_the_process and model.dynamics != "euler":
            raise InputError(
                f"noise on states or flows is added at each Euler step, but the dynamics are {model.dynamics}. "
                "Set them to euler."
            )
        if self.flows and not model.flows:
            raise InputError("the model has no flows to put noise on. Write it as flows, or put noise on `states`.")
        if self.shared and not self.flows:
            raise InputError("`shared` groups the noise on flows, but there is none. Add `flows` with its sd.")
        names = [name for group in self.shared for name in group]
        for name in names:
            if name not in model.flows:
                raise InputError(f"the model has no flow {quoted(name)} to share. {suggestion(name, model.flows)}")
            if names.count(name) > 1:
                raise InputError(f"`shared` names {quoted(name)} twice. Put each flow in one group.")

    def described(self) -> str:
        kinds = {"measurement": "in measurement", "states": "on the states", "flows": "on the flows"}
        return ", ".join(f"sd {getattr(self, key):g} {where}" for key, where in kinds.items() if getattr(self, key))
