"""Plans the papers: each is a part of the report, led by a table of its published figures beside ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from epigauge.common.document import Node, read_document
from epigauge.common.errors import InputError, quoted, suggestion
from epigauge.study.columns import check_formula
from epigauge.study.config import Paper, PublishedFigure
from epigauge.study.context import Context, read_entry
from epigauge.study.fits import PlannedFit
from epigauge.study.paths import slug


@dataclass(frozen=True)
class PlannedPaper:
    title: str
    about: str
    figures: list[dict[str, Any]]
    inputs: list[str]


def plan_papers(context: Context, fits: Mapping[str, PlannedFit]) -> dict[str, PlannedPaper]:
    papers = {}
    for name, node in context.entries("papers").items():
        with context.mistakes.noted(node.place):
            paper = read_entry(Paper, node)
            figures, inputs = [], []
            for label, listed in _listed_figures(context, node):
                with context.mistakes.noted(listed.place):
                    figure, needed = _figure(context, fits, listed)
                    figures.append({"label": label, **figure})
                    inputs += needed
            papers[name] = PlannedPaper(paper.title or name, paper.about, figures, list(dict.fromkeys(inputs)))
    return papers


def _listed_figures(context: Context, paper: Node) -> list[tuple[str, Node]]:
    """They stand in the config, or in the files that it names."""
    given = paper.entries().get("figures")
    if given is None or not isinstance(given.value, str | list):
        return list(given.entries().items()) if given else []
    files = given.value if isinstance(given.value, list) else [given]
    documents = [read_document(context.file(file.text("a file"), file.place), context.mistakes) for file in files]
    return [entry for document in documents for entry in document.entries().items()]


def _figure(context: Context, fits: Mapping[str, PlannedFit], node: Node) -> tuple[dict[str, Any], list[str]]:
    """What the chapter's job needs to know of it, and the files that it reads."""
    figure = read_entry(PublishedFigure, node)
    for formula in figure.ours:
        check_formula(formula, node.place_of(["ours"]))
    _check_test(figure, node)
    where = {key: value if isinstance(value, list) else [value] for key, value in figure.where.items()}
    order = figure.model_dump(include={"table", "ours", "take", "within", "between", "note"})
    published = node.entries()["published"]
    words = published.value if isinstance(published.value, list) else [published]
    order["published"] = [word.text() for word in words]  # as they were printed, with their zeros
    if (figure.fit is None) == (figure.simulation is None):
        raise InputError("a figure needs exactly one of the keys fit, simulation.", node.place)
    if figure.simulation is not None:
        _check_name(figure.simulation, "simulation", list(context.entries("simulations")), node)
        folder = context.paths.simulation(slug(figure.simulation))
        return order | {"simulation": folder, "where": where}, [folder]
    name = str(figure.fit)
    _check_name(name, "fit", list(context.entries("fits")), node)
    if name not in fits:  # its own mistakes are already noted
        return order, []
    variants = fits[name].variants
    for key in [key for key in where if key in variants[0].swept]:
        wanted, possible = where.pop(key), [str(variant.swept[key]) for variant in variants]
        variants = [variant for value in wanted for variant in variants if variant.swept[key] == value]
        for value in wanted:
            if all(variant.swept[key] != value for variant in variants):
                remedy = suggestion(str(value), dict.fromkeys(possible))
                raise InputError(f"no such fit has {key} = {value}. {remedy}", node.place_of(["where", key]))
    chosen = [{"folder": context.paths.fit(variant.folder), "swept": variant.swept} for variant in variants]
    inputs = [table for variant in variants for table in context.paths.tables(variant.folder)]
    return order | {"fits": chosen, "where": where}, inputs


def _check_name(name: str, kind: str, valid: Sequence[str], node: Node) -> None:
    if name not in valid:
        raise InputError(f"there is no {kind} {quoted(name)}. {suggestion(name, valid)}", node.place_of([kind]))


def _check_test(figure: PublishedFigure, node: Node) -> None:
    if isinstance(figure.published, str) != (figure.between is not None):
        raise InputError(
            "give `published` as numbers, with `within`; or as words, with `between: [LOW, HIGH]`.", node.place
        )
    if figure.within and (figure.between or figure.take == "spread"):
        raise InputError("is not used with `between` or with `take: spread`. Remove it.", node.place_of(["within"]))
    if figure.between:
        ends = [end for end in figure.between if end is not None]
        if not ends or ends != sorted(ends) or figure.take == "spread":
            raise InputError("needs an end, the lower one first, and no `take: spread`.", node.place_of(["between"]))
