"""What a program may rely on, as one fact a line. `record.py` stores it at each release."""

import dataclasses
import inspect
from importlib import import_module

import typer

import manifold
from manifold.cli import app
from manifold.registry import SLOTS, installed
from manifold.spec.keys import Keys
from manifold.spec.schema import parameters_of

# These say in their docstrings that only some members are public.
ONLY = {
    "Model": {"load", "save", "transform", "place", "inverse_transform", "columns", "axes"},
    "Result": {"embedding", "metrics", "columns", "spec", "history", "model"},
}
# These say that they are not.
EXCEPT = {"EdgeSum": {"step"}, "PairSum": {"step", "deal"}}


def surface():
    return sorted({*python_names(), *commands(), *spec_keys()})


def python_names():
    for module in map(import_module, ("manifold", "manifold.engine", "manifold.testing")):
        for name in module.__all__:
            value, title = getattr(module, name), f"{module.__name__}.{name}"
            yield title
            if inspect.isfunction(value):
                yield from arguments(title, value)
            elif inspect.isclass(value) and is_ours(value):
                yield from members(title, value)


def is_ours(value):
    return value.__module__.startswith("manifold")


def members(title, cls):
    names = {name for base in filter(is_ours, cls.__mro__) for name in vars(base) if name[0] != "_"}
    names -= {"model_config"} | {name for name in names if name.startswith("set_") and "request" in name}
    names |= {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    names |= set(cls.model_fields) if issubclass(cls, manifold.Component) else set()
    for name in (ONLY.get(cls.__name__, names) & names) - EXCEPT.get(cls.__name__, set()):
        if name[0] != "_":
            yield f"{title}.{name}"
            if inspect.isroutine(member := getattr(cls, name, None)):
                yield from arguments(f"{title}.{name}", member)
    # A further abstract method would break every subclass.
    yield f"{title} must define {sorted(getattr(cls, '__abstractmethods__', ()))}"
    yield from (f"{title} is a {base.__name__}" for base in cls.__mro__[1:] if base.__name__ in BASES)
    if cls.__name__ not in ONLY and inspect.isfunction(cls.__init__) and is_ours(cls.__init__):
        yield from arguments(title, cls.__init__)


BASES = {*manifold.__all__, "ValueError", "UserWarning", "BaseEstimator"}


def arguments(title, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
    for place, parameter in enumerate(parameters):
        where = place if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else parameter.kind.name.lower()
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{title}({where}: {parameter.name}{default})"
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    yield f"{title} requires {[p.name for p in named if p.default is p.empty]}"


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        positional = [p.name for p in command.params if p.param_type_name == "argument"]
        yield from (f"command {name} argument {place}" for place in range(len(positional)))
        yield f"command {name} requires {sum(p.required for p in command.params)}"
        options = (p for p in command.params if p.param_type_name == "option")
        yield from (f"command {name} {flag}" for option in options for flag in option.opts)


def spec_keys():
    yield from (f"key {key}" for key in Keys.model_fields)
    yield from (f"preset {name}" for name in installed().names("preset"))
    for slot in SLOTS:
        for name in installed().names(slot):
            component = installed().load(slot, name)
            rows = parameters_of(component)
            yield f"{slot} {name} requires {[key for key, _, default, _ in rows if default == 'required']}"
            yield from (f"{slot} {name} offers {offer}" for offer in component.offers)
            for key, kinds, _, _ in rows:
                yield from (f"{slot} {name} takes {key}: {kind}" for kind in kinds.split(" or "))
