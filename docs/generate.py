"""Writes the reference pages that come from the code: `python docs/generate.py`."""

import inspect
import typing
from pathlib import Path

import typer.main

import igfw
from igfw.cli.program import program
from igfw.internals import FLAGS, format_value
from igfw.plugin import Gas
from igfw_tools.authoring.catalogue import description_of, markdown

REFERENCE = Path(__file__).parent / "reference"

# What each table is for, in the order of the page. The keys' own lines come from the docstrings of their models.
TABLES = {
    "grid": "The box and its cells. See [Stretch a grid, or use a radius](../how-to/grids.md).",
    "initial": "The [state at the start](../how-to/set-up-a-case.md#initial-states), as values at the cell centres.",
    "boundary": "Every side needs a [boundary](../how-to/set-up-a-case.md#boundaries).",
    "time": "When the run ends, and [how long its steps are](../explanation/method.md#the-time-step).",
    "scheme": "Each part is a name, or a table with `name` and [options](library.md).",
    "gas": "The properties of the gas. See [SI units](../how-to/set-up-a-case.md#si-units).",
    "equations": "It has a `name`, and that [plugin's options](library.md#equations). The default is `navier-stokes`. "
    "[Other equations](../how-to/equations.md) have their own variables in place of `rho`, `u`, `v`, `w` and `p`.",
    "fluids": "[Several fluids](../how-to/fluids.md#fluids), in place of one gas with `gas.gamma`.",
    "scalars": "[Passive scalars](../how-to/fluids.md#passive-scalars), such as a dye.",
    "solids": "[Bodies in the flow](../how-to/solids.md).",
    "source": "Terms on the right-hand side of the equations, as expressions.",
    "sources": "Each has a `name`, and the options of that [source plugin](library.md#source).",
    "tables": "[Files as functions](../how-to/set-up-a-case.md#tables-as-functions). "
    'Under `[tables]`, `NAME = "file"` says the same.',
    "output": "What a run records. [Results](results.md) describes the files.",
    "observers": "Each has a `name`, and the options of that [observer](../how-to/packages.md#an-observer).",
    "exact": "An [exact solution](../how-to/set-up-a-case.md#exact-solutions), from which the run finds its errors.",
}
KEYS_HEAD = """# Keys of a case file

A case is a TOML file, and [Set up a case](../how-to/set-up-a-case.md) shows a whole one. It needs the tables `grid`,
`initial`, `boundary` and `time`. Wherever a number goes, an [expression](case-files.md#expressions) in quotes will do.
`python docs/generate.py` makes this page from the models that validate a case.

Two entries are not tables of fixed keys. `title` names the case in banners and figures, and is by default the
name of the file. The table `[constants]` gives names to numbers, for use in any expression. A constant may use
the others, and `gamma`.
"""
COMMANDS_HEAD = """# Commands

`python docs/generate.py` makes this page from the text that `igfw COMMAND --help` prints.

## Scheme flags

These choose the parts of the scheme. In `compare`, `converge`, `spectrum` and `stress`, each takes a list such as
`ig4,teno5`, and every combination is run.
"""


def case_keys():
    table_classes = igfw.Case.load("sod").table_classes
    unlisted = {table.key for table in table_classes} - TABLES.keys()
    assert not unlisted, f"TABLES must say what {unlisted} is for"
    sections = [KEYS_HEAD]
    for key, purpose in TABLES.items():
        models = [table for table in table_classes if table.key == key]
        heading = {"one": f"[{key}]", "named": f"[{key}.NAME]", "listed": f"[[{key}]]"}[models[0].form]
        rows = {
            name: key_row(model, name) for model in ([Gas] if key == "gas" else models) for name in model.model_fields
        }
        sections.append(f"## `{heading}`\n\n{purpose}\n")
        if rows:
            sections.append(table_of(("Key", "Meaning"), rows.values()))
    return "\n".join(sections)


def key_row(model, name):
    field = model.model_fields[name]
    meaning = description_of(model, name)
    assert meaning, f"{model.__name__}.{name} needs a docstring"
    sentences = [meaning]
    kinds = (field.annotation, *typing.get_args(field.annotation))
    choices = [f"`{value}`" for kind in kinds if typing.get_origin(kind) is typing.Literal for value in kind.__args__]
    if choices:
        sentences.append(f"Choices: {', '.join(choices)}.")
    if not field.is_required() and field.default is not None:
        sentences.append(f"The default is `{format_value(field.default)}`.")
    return f"`{name}`", " ".join(sentences)


def commands():
    main = typer.main.get_command(program())
    scheme_flags = [parameter for parameter in main.commands["run"].params if parameter.name in FLAGS]
    sections = [COMMANDS_HEAD, table_of(("Flag", "Meaning"), map(parameter_row, scheme_flags))]
    sections += command_sections("igfw", main)
    return "\n".join(sections)


def command_sections(name, command):
    yield f"## `{name}`\n\n{inspect.cleandoc(command.help)}\n"
    others = [parameter for parameter in command.params if parameter.name not in FLAGS]
    if len(others) < len(command.params):
        yield "It takes the [scheme flags](#scheme-flags), and these:\n"
    if others:
        yield table_of(("Argument", "Meaning"), map(parameter_row, others))
    for subname, subcommand in getattr(command, "commands", {}).items():
        yield from command_sections(f"{name} {subname}", subcommand)


def parameter_row(parameter):
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar}`", parameter.help
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    value = "" if parameter.is_flag else f" {parameter.metavar or parameter.name.upper()}"
    return f"`{flags}{value}`", parameter.help


def table_of(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


PAGES = {"case-keys.md": case_keys, "commands.md": commands, "library.md": markdown}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        (REFERENCE / file_name).write_text(page(), "utf-8")
