"""The `data:` key: a data set by name, a file by path, or values in memory."""

from pathlib import Path
from typing import Any

from manifold.data.parquet_folder import is_parquet_folder
from manifold.errors import SpecError, suggestion
from manifold.interfaces.component import build
from manifold.interfaces.source import Reader, Source
from manifold.registry import active

# Readers register under a file suffix. These two names are reserved for the inputs that have none.
_IN_MEMORY = "memory"
_FOLDER = "folder"
_UNKNOWN_SUFFIX = "txt"


def source_of(data: Any, folder: Path) -> Source | Reader:
    if isinstance(data, Source | Reader):
        return data
    if isinstance(data, Path) or (isinstance(data, str) and (Path(data).suffix or "/" in data)):
        data = {"path": data}
    elif isinstance(data, str):
        data = {"name": data}
    elif not isinstance(data, dict | int | float | None):
        data = {"values": data}
    given = [key for key in ("name", "path", "values") if isinstance(data, dict) and key in data]
    if len(given) != 1:
        keys = list(data) if isinstance(data, dict) and not given else []
        hint = f" It has {keys[0]!r}. {suggestion(keys[0], ['name', 'path'])}" if keys else ""
        raise SpecError(f"`data` needs either `name` (see `manifold list dataset`) or `path`.{hint}")
    if "name" in data:
        return build(Source, data)
    parameters = {key: value for key, value in data.items() if key != "format"}
    if "values" in data:
        return build(Reader, parameters | {"name": _IN_MEMORY})
    if not isinstance(data["path"], str | Path):
        raise SpecError(f"`path` must be the name of a file, not {data['path']!r}.", ("path",))
    path = folder / Path(data["path"]).expanduser()
    if not path.exists():
        raise SpecError(
            f"The data file {path} does not exist. Check the path; in a spec it is relative to the spec file.",
            ("path",),
        )
    return build(Reader, parameters | {"name": data.get("format") or _format_of(path)})


def spec_of(source: Source | Reader) -> dict[str, Any]:
    """The `data:` value that stands for this source."""
    values = source.to_spec()
    if isinstance(source, Reader):
        values["format"] = values.pop("name")
    return values


def _format_of(path: Path) -> str:
    if path.is_dir():
        return "parquet" if is_parquet_folder(path) else _FOLDER
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix[1:]
    return suffix if suffix in active().names("reader") else _UNKNOWN_SUFFIX
