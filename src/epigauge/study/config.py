"""The schema of a study's config."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from epigauge.api.question import Question
from epigauge.common.settings import Names, Settings
from epigauge.model.noise import Noise

MOST_REPLICATES = 10_000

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


class ReadDataset(Entry):
    """Beside these keys stand the options for reading data."""

    derive: dict[str, str] = Field({}, description="New columns, as formulas of the others.")


class FileDataset(ReadDataset):
    file: str = Field(description="A table, relative to the config's folder.")


class UrlDataset(ReadDataset):
    url: str = Field(pattern=r"^https?://\S+$", description="The address of a table.")
    sha256: str = Field(pattern=r"^[0-9a-fA-F]{64}$", description="The file's checksum, as sha256sum prints it.")


class SimulatedDataset(ModelChanges):
    simulate: str = Field(description="A model file, or the name of a bundled model.")
    until: float | str = Field(description="The last time.")
    derive: dict[str, str] = Field({}, description="New or changed columns, as formulas of the others.")
    every: float | str = Field(1.0, description="The time between rows.")
    noise: Noise = Field(Noise(), description="Gaussian noise: in measurement, on states or on flows.")
    replicates: int = Field(1, ge=1, le=MOST_REPLICATES, description="Independent runs. A fit is made to each.")
    inputs: str | None = Field(None, description="A data set of the model's inputs.")


class Windows(Settings):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    first: float | str = Field(description="When the first window starts: a date or a number.")
    last: float | str = Field(description="No window starts later.")
    every: float = Field(gt=0, description="The time between starts; with dates, in days.")
    length: float = Field(gt=0, description="The time from a window's first row to its last; with dates, in days.")
    set: dict[str, str] = Field({}, description="Values to fix: formulas of the columns, at the window's first row.")


class Summary(Settings):
    argmax: str | None = Field(None, description="The time at which this formula is first at its largest.")
    max: str | None = Field(None, description="This formula's largest value.")
    final: str | None = Field(None, description="This formula's value at the horizon.")
    horizon: float = Field(gt=0, description="How long each draw is run, from the model's start.")
    every: float = Field(1.0, gt=0, description="The time between looks at the formula.")
    observed: str | None = Field(None, description="The same quantity as a formula of the data's columns.")


class FitEntry(ModelChanges):
    """Beside these keys stand the method's settings."""

    model: str = Field(description="A model file, or the name of a bundled model.")
    data: Names = Field(min_length=1, description="A data set, or several that share parameters.")
    method: str = "pmcmc"
    windows: Windows | None = Field(None, description="Rolling windows of the data. Each is a fit of its own.")
    summaries: dict[str, Summary] = Field({}, description="Figures to read off each draw's trajectory.")
    inputs: str | None = Field(None, description="A data set of the model's inputs.")
    sweep: dict[str, Annotated[list[Scalar], Field(min_length=1)]] = Field(
        {}, description="Values to try for parameters or settings. Each combination is a fit of its own."
    )


class CheckCase(ModelChanges, Question):
    model: str = Field(description="A model file, or the name of a bundled model.")
    published: dict[str, Literal["global", "local", "none"]] = Field(
        {}, description="Verdicts to set beside ours: for a name, or for the worst of `parameters` or `states`."
    )
    note: str = Field("", description="Shown beside the verdict.")


class CheckGroup(Entry):
    cases: str | dict[str, Any] = Field(description="Checks by name, for one table; or a file of them.")


class ForecastEntry(Entry):
    fit: str = Field(description="The fit to continue.")
    ahead: float | str = Field(description="How far past the last row; or the last date.")
    every: float | str | None = Field(None, description="The time between rows; that of the data by default.")
    set: dict[str, float | str] = Field({}, description="New values for parameters or inputs, from the last row on.")
    inputs: str | None = Field(None, description="A data set of the inputs to come.")


class Config(Settings):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    title: str = Field("epigauge study", description="The report's heading.")
    seed: int = Field(1, ge=0, description="Each job's seed follows from this and the job's name.")
    results: str = Field("results", description="The folder for all that the study makes.")
    datasets: dict[str, Any] | None = None
    checks: dict[str, Any] | None = None
    fits: dict[str, Any] | None = None
    forecasts: dict[str, Any] | None = None
