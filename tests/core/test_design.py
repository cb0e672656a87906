"""The shape of the code: the core knows no feature, its roles are narrow, and each group says what it needs."""

import ast
import importlib
import inspect
import re
import tomllib

import pytest
from helpers import ROOT

import igfw
from igfw import provisional
from igfw.provisional import CaseTable, MeshLayer, Role, StepController

PACKAGES = {"core/igfw": "igfw", "plugins": "igfw_plugins", "tools": "igfw_tools", "configs": "igfw_configs"}
GROUPS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["entry-points"]["igfw"]
SHARED = ("igfw_plugins.support", "igfw_tools.support")
ROLES = [role for role in Role.__subclasses__() if role.__module__.startswith("igfw.")]


def modules():
    """Each module of the source by its name, with its file."""
    for folder, package in PACKAGES.items():
        for path in sorted((ROOT / folder).rglob("*.py")):
            yield ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts]), path


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, kind)]


def is_within(module, package):
    return f"{module}.".startswith(f"{package}.")


def group_of(module):
    if any(is_within(module, folder) for folder in SHARED):
        return None
    holders = [name for name, package in GROUPS.items() if is_within(module, package)]
    return max(holders, key=lambda name: len(GROUPS[name]), default=None)


def needs_of(group):
    """The group, those that it declares, and those that they declare in turn."""
    declared = getattr(importlib.import_module(GROUPS[group]), "igfw_requires", ())
    return {group}.union(*map(needs_of, declared))


def imported_by(module, path):
    """The dotted names that a module imports when it runs, which those for mypy alone do not."""
    guards = [node for node in nodes(path, ast.If) if ast.unparse(node.test) == "TYPE_CHECKING"]
    unrun_lines = {statement.lineno for guard in guards for statement in guard.body}
    for node in nodes(path, ast.Import):
        yield from (alias.name for alias in node.names)
    for node in nodes(path, ast.ImportFrom):
        if node.lineno in unrun_lines:
            continue
        parents = module.split(".")[: -node.level] if node.level else []
        source = ".".join(filter(None, [*parents, node.module]))
        yield from (f"{source}.{alias.name}" for alias in node.names)


def methods_of(kind):
    return [name for name, member in vars(kind).items() if inspect.isfunction(member) and not name.startswith("_")]


def test_the_core_has_no_word_for_a_feature():
    anywhere = r"(?i)hoop|edd(y|ies)|cut.(face|cell)|mixture"
    in_the_passes_and_the_time_loop = r"(?i)solids|fluid|scalar|probe|\baverages?\b|\bmpi"
    for path in (ROOT / "core").rglob("*.py"):
        text = path.read_text("utf-8")
        assert not re.search(anywhere, text), path
        if path.parent.name in ("case", "discretisation", "stepping"):
            assert not re.search(in_the_passes_and_the_time_loop, text), path


def test_only_the_physics_asks_for_the_class_of_its_equations_or_gas():
    physics = "igfw_plugins.physics.equations"
    classes = {
        node.name for module, path in modules() if is_within(module, physics) for node in nodes(path, ast.ClassDef)
    }
    assert {"NavierStokes", "Gas", "Mixture", "RealGas"} <= classes
    # The checks of plugins pick their trials by the base class that an author chose, which is their subject.
    exempt = (physics, "igfw_tools.authoring")
    for module, path in modules():
        if any(is_within(module, package) for package in exempt):
            continue
        for call in nodes(path, ast.Call):
            if ast.unparse(call.func) in ("isinstance", "issubclass"):
                asked = set(re.findall(r"\w+", ast.unparse(call.args[1])))
                assert not asked & (classes | {"Equations"}), f"{path}:{call.lineno}"


def test_a_group_imports_only_the_groups_that_it_declares():
    """So with any other group's folder deleted, it still imports. test_groups.py runs a case without each."""
    offered_names = {
        name: group_of(target.partition(":")[0])
        for package in GROUPS.values()
        for name, target in getattr(importlib.import_module(package), "igfw_names", dict)().items()
    }
    undeclared = []
    for module, path in modules():
        group = group_of(module)
        allowed = {None, *needs_of(group)} if group else {None}
        for name in imported_by(module, path):
            if offered_names.get(name, group_of(name)) not in allowed:
                undeclared.append(f"{module} imports {name}")
    assert undeclared == []


@pytest.mark.parametrize(
    "role", [*ROLES, StepController, MeshLayer, igfw.plugin.Observer], ids=lambda role: role.__name__
)
def test_a_role_has_a_handful_of_methods(role):
    assert 1 <= len(methods_of(role)) <= 6


@pytest.mark.parametrize("role", [*ROLES, StepController, MeshLayer], ids=lambda role: role.__name__)
def test_a_role_leaves_at_most_one_method_optional(role):
    assert len(set(methods_of(role)) - role.__abstractmethods__) <= 1


def test_the_arguments_at_the_seams_have_types():
    seams = {"stepper", "sweep", "layout", "operator", "simulation", "case"}
    untyped = [
        f"{path}:{argument.lineno}"
        for _, path in modules()
        for function in nodes(path, ast.FunctionDef)
        for argument in (*function.args.args, *function.args.kwonlyargs)
        if argument.arg in seams and (argument.annotation is None or ast.unparse(argument.annotation) == "Any")
    ]
    assert untyped == []


class LampKeys(CaseTable):
    key = "lamp"
    power: float = 0.0


class Shade(CaseTable):
    key = "shades"
    form = "named"
    width: float


def test_a_plugin_reaches_its_tables_by_their_types(tmp_path):
    source = f"from igfw import hookimpl\nfrom {__name__} import LampKeys, Shade\n"
    source += "@hookimpl\ndef igfw_tables():\n    return [LampKeys, Shade]\n"
    (tmp_path / "lamp.py").write_text(source)
    igfw.load_plugins(tmp_path / "lamp.py")
    case = igfw.Case.load("sod", set={"lamp.power": 3, "shades.north.width": 2})
    assert case.table(LampKeys).power == 3
    assert case.named(Shade)["north"].width == 2


def test_what_the_interfaces_replaced_is_gone():
    replaced = {"Geometry", "Metric", "Domain", "EulerEquations", "igfw_physics", "igfw_domain", "makeup"}
    for _, path in modules():
        defined = {node.name for node in nodes(path, ast.ClassDef | ast.FunctionDef)}
        assert not (defined | {node.id for node in nodes(path, ast.Name)}) & replaced, path
        assert "DeprecationWarning" not in path.read_text("utf-8"), path
    assert methods_of(provisional.Term) == ["rate"]
