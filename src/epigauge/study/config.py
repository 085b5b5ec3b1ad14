"""The schema of a study's config."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field

from epigauge.common.settings import Settings

Names = Annotated[tuple[str, ...], BeforeValidator(lambda v: tuple(map(str, v if isinstance(v, list) else [v])))]
Scalar = bool | int | float | str


class Entry(Settings):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    title: str | None = Field(None, description="Its heading in the report.")


class ModelChanges(Entry):
    set: dict[str, float | str] = Field({}, description="Parameters to fix, by name.")
    dynamics: str | None = Field(None, description="In place of the model's.")
    step: float | str | None = Field(None, description="In place of the model's.")

    def changes(self) -> dict[str, Any]:
        """As `load_model` takes them."""
        return self.model_dump(include={"set", "dynamics", "step"})


class FileDataset(Entry):
    """Beside these keys stand the options for reading data."""

    file: str = Field(description="A table, relative to the config's folder.")


class SimulatedDataset(ModelChanges):
    simulate: str = Field(description="A model file, or the name of a bundled model.")
    until: float | str = Field(description="The last time.")
    every: float | str = Field(1.0, description="The time between rows.")
    inputs: str | None = Field(None, description="A data set of the model's inputs.")


class FitEntry(ModelChanges):
    """Beside these keys stand the method's settings."""

    model: str = Field(description="A model file, or the name of a bundled model.")
    data: Names = Field(min_length=1, description="A data set, or several that share parameters.")
    method: str = "pmcmc"
    inputs: str | None = Field(None, description="A data set of the model's inputs.")
    sweep: dict[str, Annotated[list[Scalar], Field(min_length=1)]] = Field(
        {}, description="Values to try for parameters or settings. Each combination is a fit of its own."
    )


class Config(Settings):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    title: str = Field("epigauge study", description="The report's heading.")
    seed: int = Field(1, ge=0, description="Each job's seed follows from this and the job's name.")
    results: str = Field("results", description="The folder for all that the study makes.")
    datasets: dict[str, Any] | None = None
    fits: dict[str, Any] | None = None
