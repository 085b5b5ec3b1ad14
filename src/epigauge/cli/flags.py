"""The flags that commands share, and those made from classes of settings."""

import functools
import inspect
import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

from epigauge.common.errors import InputError, quoted

Command = Callable[..., None]

ModelArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or a bundled model: sir, seir, seiar, sirc.")
]
DataArguments = Annotated[
    list[Path],
    typer.Argument(metavar="DATA...", help="A table; several are outbreaks that share parameters."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int | None, Field(description="The same seed gives the same result, on any number of threads.")]
Threads = Annotated[int | None, Field(description="How many threads to use; all cores by default.")]


class ModelFlags(BaseModel):
    set: dict[str, str] = Field({}, description="NAME=VALUE: fix a parameter; STEM:NAME=VALUE for one data file.")
    dynamics: str | None = Field(None, description="binomial, ode, euler or gillespie, in place of the model's.")
    step: str | None = Field(None, description="The time step, in place of the model's.")
    seed: Seed = None


class RunFlags(ModelFlags):
    inputs: Path | None = Field(None, description="A table of the model's inputs over time.")
    threads: Threads = None


class NoiseFlags(BaseModel):
    noise: dict[str, str] = Field(
        {}, description="KIND=SD: Gaussian noise in measurement, on states or on flows; shared=A+B for one draw."
    )


class ForecastFlags(BaseModel):
    every: str | None = Field(None, description="The time between rows; that of the data by default.")
    set: dict[str, str] = Field({}, description="NAME=VALUE from the last row on, as in 'beta=0.5*beta'.")
    inputs: Path | None = Field(None, description="A table of the inputs to come.")
    seed: Seed = None
    threads: Threads = None


def with_flags(*kinds: type[BaseModel], **by_method: type[BaseModel]) -> Callable[[Command], Command]:
    """Give a command a flag for each field. Those that a user gives arrive in its keyword arguments."""
    fields = {name: field for kind in (*kinds, *by_method.values()) for name, field in kind.model_fields.items()}

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]

        @functools.wraps(command)
        def run(**given: Any) -> None:
            settings = {name: _read(name, given.pop(name), field) for name, field in fields.items()}
            command(**given, **{name: value for name, value in settings.items() if value is not None})

        added = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_flag(name, field, by_method)
            )
            for name, field in fields.items()
        ]
        run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
        return run

    return decorate


def _flag(name: str, field: FieldInfo, by_method: Mapping[str, type[BaseModel]]) -> Any:
    """Values are passed on as text, so that flags, configs and Python get the same checks and messages."""
    flag, origin = f"--{name.replace('_', '-')}", typing.get_origin(field.annotation)
    uses: dict[str, list[str]] = {}
    for method, kind in by_method.items():
        if name in kind.model_fields:
            uses.setdefault(_described(kind.model_fields[name]), []).append(method)
    text = " ".join(f"[{', '.join(methods)}] {about}" for about, methods in uses.items()) or _described(field)
    if field.annotation in (bool, bool | None):
        return Annotated[bool | None, typer.Option(f"{flag}/--no-{flag[2:]}", help=text)]
    if name in ("seed", "threads"):
        return Annotated[int | None, typer.Option(flag, metavar="N", help=text)]
    metavar = "|".join(map(str, typing.get_args(field.annotation))) if origin is Literal else "VALUE"
    if origin in (dict, tuple):
        return Annotated[list[str] | None, typer.Option(flag, metavar="TEXT", help=f"{text} Repeatable.")]
    return Annotated[str | None, typer.Option(flag, metavar=metavar, help=text)]


def _described(field: FieldInfo) -> str:
    has_default = type(field.default) in (int, float, str)
    return f"{field.description}" + (f" Default: {field.default}." if has_default else "")


def _read(name: str, given: Any, field: FieldInfo) -> Any:
    if not given or typing.get_origin(field.annotation) is not dict:
        return None if given == [] else given
    pairs: dict[str, str] = {}
    for text in given:
        key, sign, value = text.partition("=")
        if not sign or not key.strip():
            raise InputError(f"{quoted(text)} is not of the form NAME=VALUE.", f"--{name.replace('_', '-')}")
        if pairs.setdefault(key.strip(), value.strip()) != value.strip():
            raise InputError(f"{quoted(key)} is given two values. Keep one.", f"--{name.replace('_', '-')}")
    return pairs
