"""Running every check that applies to a component."""

import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from manifold.contracts import of_descent, of_other_parts
from manifold.contracts.trial import Advice, Inapplicable, Trial, is_registered, rebuilt, require
from manifold.errors import ManifoldError
from manifold.interfaces.component import Component, resolved
from manifold.runtime.notices import Notice, listening
from manifold.runtime.threads import using_threads

_CHECKS = of_descent.CHECKS | of_other_parts.CHECKS


@dataclass(frozen=True)
class Verdict:
    """The outcome of one check, and for a warning or a failure its reason."""

    check: str
    status: Literal["passed", "warning", "failed"]
    reason: str = ""


def check(component: Component, **keys: Any) -> None:
    """Raise `AssertionError` if the component breaks its contract. Lesser faults are `Notice` warnings.

    It is tried on small generated data, among parts that fit it. `keys` are spec keys, such as `data` or
    `optimizer`, for a component that needs particular data or partners.
    """
    verdicts = examine(component, **keys)
    for verdict in verdicts:
        if verdict.status == "warning":
            warnings.warn(f"The {component}, {verdict.check}: {verdict.reason}", Notice, stacklevel=2)
    failures = "".join(f"\n- {each.check}: {each.reason}" for each in verdicts if each.status == "failed")
    require(not failures, f"The {component} breaks its contract:{failures}")


def examine(component: Component, **keys: Any) -> list[Verdict]:
    """The same checks as `check`, as a list of verdicts."""
    if not isinstance(component, Component):
        raise TypeError(f"Expected a component, such as `MyKernel()`, not {component!r}.")
    trial = Trial(component, keys)
    with using_threads(None), listening(lambda message, warn: None), np.errstate(all="ignore"):
        verdicts = _verdicts(trial, _is_documented, _survives_a_spec)
        if component.slot not in ("dataset", "reader"):
            verdicts += _verdicts(trial, _resolves)
            if "setup" not in vars(trial):
                return verdicts  # every other check would only repeat the reason
        return verdicts + _verdicts(trial, *_CHECKS[component.slot])


def _verdicts(trial: Trial, *checks: Callable[[Trial], None]) -> list[Verdict]:
    verdicts = []
    for each in checks:
        name = each.__doc__ or each.__name__
        try:
            each(trial)
            verdicts.append(Verdict(name, "passed"))
        except Inapplicable:
            continue
        except Advice as advice:
            verdicts.append(Verdict(name, "warning", str(advice)))
        except Exception as error:
            verdicts.append(Verdict(name, "failed", _reason(error)))
    return verdicts


def _reason(error: Exception) -> str:
    """An unplanned error comes with its place: the innermost line that is not a library's."""
    if isinstance(error, AssertionError | ManifoldError) and str(error):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    libraries = {"manifold", "numpy", "scipy", "pydantic", "numba"}
    own = [frame for frame in frames if not libraries & set(Path(frame.filename).parts[-4:-1])]
    place = (own or frames)[-1]
    return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"


def _is_documented(trial: Trial) -> None:
    """has a summary, and describes its parameters"""
    kind = type(trial.given)
    missing = [
        f"a description of `{name}`" for name, field in kind.model_fields.items() if not field.description
    ]
    if not kind.__doc__:
        missing.insert(0, "a docstring")
    if missing:
        raise Advice(f"`manifold describe` would lack {' and '.join(missing)}.")


def _survives_a_spec(trial: Trial) -> None:
    """can be written to a spec and read back"""
    if not is_registered(trial.given) or "in memory>" in repr(trial.given.to_spec()):
        raise Inapplicable
    require(rebuilt(trial.given).to_spec() == trial.given.to_spec(), "It comes back with other parameters.")


def _resolves(trial: Trial) -> None:
    """fits a small run, and resolving twice changes nothing"""
    once = trial.component
    require(isinstance(once, Component), "`resolve` must return the component.")
    if once.slot != "transform":  # which is resolved on the data before it, not after
        require(resolved(once, trial.problem).to_spec() == once.to_spec(), "A second `resolve` changed it.")
