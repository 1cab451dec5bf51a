"""Write the reference pages from the code: python docs/generate.py. A test keeps them current."""

import inspect
import json
import re
import tempfile
import types
import typing
from pathlib import Path

import typer
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

import raysim
from raysim import limits
from raysim.cli import app
from raysim.results.variables import COORDINATES, VARIABLES
from raysim.scene.fields import descriptions
from raysim.scene.messages import sections_in
from raysim.studies.tabulate import FIGURES
from raysim.weather.columns import QUANTITIES

DOCS = Path(__file__).parent
SAMPLES = DOCS.parent / "tests" / "compatibility"
_SHARED = {  # the titles of tables that several keys take
    "AlbedoLaw": "Laws of the albedo",
    "CurveFile": "Curve files",
    "Degradation": "Degradation",
    "KernelWeights": "Weights of a BRDF",
}
_WORDS = {float: "number", int: "whole number", str: "text", bool: "true or false"}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(str(cell).split()).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join("| " + " | ".join(line) + " |" for line in cells)


def kind(annotation):
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return kind(arguments[0])
    if origin is typing.Literal:
        return ", ".join(f"`{json.dumps(choice)}`" for choice in arguments)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(dict.fromkeys(kind(a) for a in arguments if a is not type(None)))
    if origin in (list, tuple):
        return "list"
    if origin is dict or (inspect.isclass(annotation) and issubclass(annotation, BaseModel)):
        return "table"
    return _WORDS.get(annotation, "text")


def sections(section=raysim.Scene, path=""):
    """Every table of a scene, as (its dotted path, its class)."""
    yield path, section
    for key, field in section.model_fields.items():
        for inner in dict.fromkeys(sections_in(field.annotation)):
            yield from sections(inner, f"{path}.{key}".lstrip("."))


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ([], {}):
        return ""
    return f"`{json.dumps(to_jsonable_python(value))}`"


def scene_keys():
    paths = {}
    for path, section in sections():
        if path.split(".")[0] != "modules":  # each of those is as `module`
            paths.setdefault(section, []).append(path)
    for section, places in paths.items():
        names = ", ".join(f"`{place}`" for place in places if place) or "Top level"
        yield (
            f"## {names}" if len(places) == 1 else f"## {_SHARED[section.__name__]}\n\nFor {names}."
        )
        if section is not raysim.Scene and section.__doc__:
            yield inspect.cleandoc(section.__doc__)
        said = descriptions(section)
        yield table(
            ["Key", "Takes", "Default", "Meaning"],
            [
                [f"`{key}`", kind(f.annotation), _default(f), said.get(key, "")]
                for key, f in section.model_fields.items()
            ],
        )


def result_variables():
    data = {name: v for name, v in VARIABLES.items() if name not in COORDINATES}
    for title, entries in (("Coordinates", COORDINATES), ("Variables", data)):
        yield f"## {title} of a run"
        yield table(
            ["Name", "Dimensions", "Units", "Meaning"],
            [[f"`{name}`", ", ".join(v.dims), v.units, v.long_name] for name, v in entries.items()],
        )
    yield "## Figures of a sweep"
    yield "Each has the varied keys as dimensions, and an `_error`, `_change` and `_change_error`."
    yield table(
        ["Name", "Units", "Meaning"], [[f"`{name}`", *rest] for name, (_, *rest) in FIGURES.items()]
    )


def _variables_of(result):
    return table(
        ["Name", "Dimensions", "Units", "Meaning"],
        [
            [
                f"`{name}`",
                ", ".join(each.dims),
                *map(each.attrs.get, ("units", "long_name"), ("", "")),
            ]
            for name, each in result.variables.items()
        ],
    )


def _comparison():
    """Of a sample run with its own readings."""
    with (
        raysim.open_result(SAMPLES / "version_1.run.h5") as run,
        tempfile.TemporaryDirectory() as folder,
    ):
        logger = Path(folder) / "logger.csv"
        run.reading.to_pandas().to_csv(logger)
        return raysim.compare(run, logger, label="middle", timezone=0)


def study_variables():
    """From the sample files of the newest release. Tests hold fresh results to these lists."""
    studies = {
        "placement": "A placement, from `place-sensors`",
        "factors": "Factors, from `factors`",
        "albedometer": "An albedometer's distance, from `place-albedometer`",
    }
    for name, title in studies.items():
        yield f"## {title}"
        with raysim.open_result(SAMPLES / f"release_1_1.{name}.h5") as result:
            yield _variables_of(result)
    yield "## A comparison, from `raysim.compare`"
    yield _variables_of(_comparison())


def weather_columns():
    yield table(
        ["Name", "Meaning", "Other headers"],
        [
            [f"`{name}`", quantity.meaning, ", ".join(quantity.headers)]
            for name, quantity in QUANTITIES.items()
        ],
    )


def functions():
    """Every public function and method, as (its name, itself)."""
    found = [(name, getattr(raysim, name)) for name in sorted(raysim.__all__)]
    return [(n, f) for n, f in found if inspect.isfunction(f)] + [
        ("Scene.save", raysim.Scene.save),
        ("Scene.updated", raysim.Scene.updated),
    ]


def api():
    for name, function in functions():
        signature = inspect.signature(function)
        bare = [
            p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
        ]
        yield f"## `{name}`"
        yield f"```text\n{name}{inspect.Signature(bare)}\n\n{inspect.getdoc(function)}\n```"


def commands(command=None, words="raysim"):
    """Every command, as (the words that call it, itself)."""
    command = command or typer.main.get_command(app)
    if not hasattr(command, "commands"):
        yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{words} {name}")


def command_options():
    for words, command in commands():
        yield f"## `{words}`"
        yield " ".join(command.help.split())
        yield table(
            ["Argument", "Default", "Meaning"],
            [
                [
                    ", ".join(f"`{o if o[0] == '-' else o.upper()}`" for o in p.opts),
                    "" if p.default is None or p.default is False else f"`{p.default}`",
                    p.help or "",
                ]
                for p in command.params
            ],
        )


def limit_values():
    rows = [[n.lower().replace("_", " "), f"{v:,}"] for n, v in vars(limits).items() if n.isupper()]
    yield table(["Limit", "At most"], rows)


def _quoted(mark):
    scene = (DOCS.parent / mark[1]).read_text("utf-8")
    return f"<!-- file: {mark[1]} -->\n\n```toml\n{scene}```\n\n<!-- end -->"


def pages():
    """Each page's text, with what stands between <!-- name --> and <!-- end --> made anew."""
    for page, parts in {
        "scene.md": (scene_keys, limit_values),
        "results.md": (result_variables, study_variables),
        "weather.md": (weather_columns,),
        "api.md": (api,),
        "commands.md": (command_options,),
    }.items():
        text = (DOCS / page).read_text("utf-8")
        for part in parts:
            mark = f"<!-- {part.__name__} -->"
            new = "\n\n".join([mark, *part(), "<!-- end -->"])
            text = re.sub(f"(?s){mark}.*?<!-- end -->", lambda _, new=new: new, text)
        yield DOCS / page, text
    for page in sorted((DOCS / "examples").glob("*.md")):
        yield (
            page,
            re.sub("(?s)<!-- file: (.*?) -->.*?<!-- end -->", _quoted, page.read_text("utf-8")),
        )


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, "utf-8")
