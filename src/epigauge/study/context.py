"""What the planning of every section of a config needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from epigauge.common.document import Node
from epigauge.common.errors import InputError, Mistakes, Place, quoted, suggestion
from epigauge.common.files import fingerprint
from epigauge.common.seeds import derived_seed
from epigauge.common.settings import Checked, checked
from epigauge.model import Model, load_model
from epigauge.model.loading import model_path
from epigauge.study.paths import Paths


@dataclass(frozen=True)
class Context:
    document: Node
    folder: Path  # of the config
    seed: int
    paths: Paths
    mistakes: Mistakes
    _models: dict[str, Model] = field(default_factory=dict)

    def entries(self, section: str) -> Mapping[str, Node]:
        top = self.document.entries()
        return top[section].entries() if section in top else {}

    def job_seed(self, *name: str) -> int:
        return derived_seed(self.seed, *name)

    def paper(self, name: str | None, entry: Node) -> str | None:
        if name is not None and name not in self.entries("papers"):
            remedy = suggestion(name, self.entries("papers"))
            raise InputError(f"`papers` has no {quoted(name)}. {remedy}", entry.place_of(["paper"]))
        return name

    def file(self, name: str, place: Place) -> Path:
        """A path is relative to the config's folder, or else to the working folder."""
        for path in (self.folder / name, Path(name)):
            if path.is_file():
                return path
        beside = [other.name for other in (self.folder / name).parent.glob("*")]
        remedy = suggestion(Path(name).name, beside) if beside else "Paths are relative to the config's folder."
        raise InputError(f"there is no file {quoted(self.folder / name)}. {remedy}", place)

    def model(self, name: str, changes: Mapping[str, Any], place: Place) -> tuple[Model, dict[str, Any]]:
        """The model, and what a job needs to load it: with a hash that ignores comments and layout."""
        is_bundled = not Path(name).suffix and len(Path(name).parts) == 1 and not (self.folder / name).is_file()
        source = name if is_bundled else str(self.file(name, place))
        shared = {**changes, "set": {key: value for key, value in changes["set"].items() if ":" not in key}}
        key = fingerprint([source, shared])
        try:
            if source not in self._models:
                self._models[source] = load_model(model_path(source))
            if key not in self._models:
                self._models[key] = load_model(self._models[source], **shared)
        except InputError as error:
            is_in_the_file = source not in self._models and error.place is not None
            raise error if is_in_the_file else InputError(str(error), place) from None
        return self._models[key], {
            "model": source,
            "changes": dict(changes),
            "hash": self._models[key].fingerprint,
        }


def read_entry(kind: type[Checked], node: Node) -> Checked:
    """For an entry whose keys are all those of `kind`."""
    node.entries()  # refuses a list or a single value
    return checked_entry(kind, node.plain() or {}, node)


def checked_entry(
    kind: type[Checked], given: Mapping[str, Any], node: Node, also_valid: Sequence[str] = (), owner: str = ""
) -> Checked:
    return checked(kind, given, node.place_of, also_valid, owner)
