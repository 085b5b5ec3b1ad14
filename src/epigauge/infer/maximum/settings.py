"""The settings of the methods that maximise a likelihood."""

from pydantic import Field

from epigauge.common.settings import Names
from epigauge.infer.settings import MOST_ITERATIONS, MOST_PARTICLES, MethodSettings

MOST_STARTS = 1000


class StartSettings(MethodSettings):
    start: dict[str, float] = Field({}, description="NAME=VALUE: where the search or the chains start.")


class SearchSettings(StartSettings):
    particles: int | None = Field(None, ge=2, le=MOST_PARTICLES, description="Particles; self-chosen by default.")


class MleSettings(SearchSettings):
    starts: int = Field(8, ge=1, le=MOST_STARTS, description="Searches; all but the first start from the priors.")
    iterations: int = Field(40, ge=1, le=MOST_ITERATIONS, description="Passes of iterated filtering from each start.")


class ProfileSettings(MleSettings):
    parameter: Names = Field((), description="A parameter to profile; by default, all that are estimated.")

    @property
    def parts(self) -> int:
        return len(self.parameter)
