"""Reading a file of new rows as the training file was read.

A reader guesses which columns are the id and the label from their contents, and would guess otherwise in
another batch. So it is told the features: by name where both files have names, and else by position.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from manifold.data import Dataset
from manifold.errors import DataError, ManifoldError, SpecError
from manifold.model.model import Model
from manifold.registry import active
from manifold.runtime.notices import listening, notice
from manifold.spec.source import source_of

Options = dict[str, Any]

_NAMING = ("id", "label")
_OPTIONAL = {*_NAMING, "ignore", "columns", "categorical", "vector"}


def read_like_training(model: Model, given: Options) -> Dataset:
    """`given` holds the path, and the user's options, which override the training file's."""
    file, roles = _File(model, given), model.header["roles"]
    if "vector" in file.fields and ("vector" in roles or "vector" in given):
        data = _by_vector(file, model)
        if "vector" in data.roles:
            return data
    try:
        return _by_columns(file, model, given)
    except ManifoldError:
        # A model that was fitted on a plain array may be given its rows as vectors.
        with suppress(SpecError):
            if "vector" in file.fields and "vector" in (data := _by_vector(file, model)).roles:
                return data
        raise


def read_links(model: Model, given: Options) -> Dataset:
    """The file as a table with a column for each old point if it is one, and else as the training file was."""
    file, links, heard = _File(model, given), model.links, list[tuple[str, bool]]()
    assert links is not None
    named = {"columns": links.layout.columns, "header": True} if links.layout.columns else {}
    for options in (named, {}) if named else ({},):
        heard.clear()
        with suppress(ManifoldError), listening(lambda message, warn: heard.append((message, warn))):
            table = file.load(options, set())
            if table.kind == "features" and table.stored.shape[1] == links.layout.width:
                break
    else:
        kept = {key: value for key, value in file.inherited.items() if key != "label"}
        return links.conform(file.load(kept | {"kind": links.kind}, {"source", "target", "weight", "ignore"}))
    for message, warn in heard:
        notice(message, warn=warn)
    return links.conform(table if table.roles.get("names", True) else table.replace(columns=None))


def _by_vector(file: "_File", model: Model) -> Dataset:
    """With the training file's vector, id and label, where this one has them."""
    roles = model.header["roles"]
    options = {key: value for key, value in file.inherited.items() if key not in _OPTIONAL or key == "ignore"}
    options |= {
        key: roles["names"][roles[key] - 1] for key in _NAMING if roles.get("names") and roles.get(key)
    }
    options |= {"vector": roles.get("vector") if roles.get("names") else None}
    heard: list[tuple[str, bool]] = []
    with listening(lambda message, warn: heard.append((message, warn))):
        data = file.load(options, _OPTIONAL)
    for message, warn in heard if "vector" in data.roles else ():
        notice(message, warn=warn)
    return data


def _by_columns(file: "_File", model: Model, given: Options) -> Dataset:
    roles = model.header["roles"]
    # A file without a header gives its text columns numbers for names, which say nothing of another file.
    named = model.columns is not None and bool(roles.get("names", True))
    if ("columns" if named else "header") not in file.fields or (file.inherited | given).get("transpose"):
        return file.load(file.inherited, _OPTIONAL)
    options = {key: value for key, value in file.inherited.items() if key not in _OPTIONAL}
    if named:
        options |= _by_name(model)
        try:
            data = file.load(options, {*_NAMING, "categorical"})
        except SpecError as error:
            if "columns" in given or not error.key or error.key[0] != "columns":
                raise
        else:
            if data.roles.get("names", True):
                return data
        options = {key: value for key, value in options.items() if key not in _OPTIONAL}
    if "columns" not in given and (found := file.shape(options)):
        if named and found["names"] and found["names"] != roles.get("names"):
            model.layout.positions(tuple(found["names"]), found["width"], str(given["path"]))
        options |= _by_position(model, found["width"], given)
    return _renamed(file.load(options, set()), model)


def _renamed(data: Dataset, model: Model) -> Dataset:
    """With the model's names on columns that were chosen by position."""
    if model.columns is None or data.columns is None or len(data.columns) != len(model.columns):
        return data
    names = dict(zip(data.columns, model.columns, strict=True))
    categories = {names[name]: levels for name, levels in data.categories.items()}
    return replace(data, columns=model.columns, categories=categories)


class _File:
    def __init__(self, model: Model, given: Options) -> None:
        reader = type(source_of(given, Path()))
        self.fields, self._given = reader.model_fields, given
        self.inherited = dict(model.header["reader"] or {})
        name = self.inherited.pop("name", None)
        if name not in active().names("reader") or active().load("reader", name) is not reader:
            self.inherited = {
                key: self.inherited[key] for key in _NAMING if isinstance(self.inherited.get(key), str)
            }

    def load(self, options: Options, optional: set[str]) -> Dataset:
        """Without those of the `optional` keys that name a column which is not there."""
        options = {key: value for key, value in options.items() if key in self.fields.keys() - self._given}
        while True:
            try:
                return source_of({"kind": "features"} | options | self._given, Path()).load()
            except SpecError as error:
                if not error.key or error.key[0] not in options.keys() & optional:
                    raise
                del options[str(error.key[0])]

    def shape(self, options: Options) -> Options:
        """The `width` and `names` of the whole table, or nothing if the reader does not tell them."""
        layout = {key: value for key, value in (options | self._given).items() if key not in _OPTIONAL}
        layout = {key: value for key, value in layout.items() if key in self.fields or key == "format"}
        try:
            with listening(lambda message, warn: None):
                first = {"kind": "features", "columns": [1], "categorical": [1]}
                return source_of(layout | first, Path()).load().roles
        except SpecError:
            return {}


def _by_name(model: Model) -> Options:
    roles, columns = model.header["roles"], model.columns or ()
    options: Options = {"columns": columns, "categorical": tuple(model.layout.categories)}
    for key in _NAMING:
        stated = (model.header["reader"] or {}).get(key)
        name = roles["names"][roles[key] - 1] if roles.get(key) else stated
        if name and isinstance(name, str):
            options[key] = name
    if not any(character.isalpha() for name in columns for character in name):
        options["header"] = True  # names such as 400 and 410 would pass for a row
    return options


def _by_position(model: Model, width: int, given: Options) -> Options:
    """For a table of the features alone, or of every column that the training file had."""
    layout, roles = model.layout, model.header["roles"]
    every = list(range(1, width + 1))
    set_aside = [str(given[key]) for key in _NAMING if key in given]
    options: Options
    if width == layout.width + len(set_aside) and all(map(str.isdecimal, set_aside)):
        options = {"columns": [place for place in every if str(place) not in set_aside]}
    elif width == roles.get("width") and not set_aside:
        options = {key: roles[key] for key in ("columns", *_NAMING)}
    elif set_aside or "ignore" in given:
        return {}
    else:
        whole = (
            f", or all {roles['width']} of its training file" if roles.get("width", 0) > layout.width else ""
        )
        raise DataError(
            f"The model takes {layout.width} columns{whole}, and there are {width} in {given['path']}. Without "
            "names on both sides they are matched by position. Say which are the features, in the model's "
            "order, as in `--set 'data.columns=[2, 3, 4]'`."
        )
    pairs = zip(options["columns"], layout.columns or (), strict=False)
    return options | {"categorical": [place for place, name in pairs if name in layout.categories]}
