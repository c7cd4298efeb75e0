"""The JSON Schema of a spec, and parameter tables, both generated from the components' fields."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from manifold.errors import PluginError
from manifold.registry import active
from manifold.spec.keys import LISTED_PARTS, SINGLE_PARTS, Keys

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


class _Generator(GenerateJsonSchema):
    ignored_warning_kinds = GenerateJsonSchema.ignored_warning_kinds | {"non-serializable-default"}

    def model_schema(self, schema: Any) -> dict[str, Any]:
        """A field typed as an interface accepts any registered part of that slot."""
        own = vars(schema["cls"])
        return {"x-slot": own["slot"]} if "slot" in own else super().model_schema(schema)

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> dict[str, Any]:
        return {}


def _schema_of(model: Any) -> dict[str, Any]:
    schema = model.model_json_schema(schema_generator=_Generator)
    definitions = schema.pop("$defs", {})

    def inline(value: Any) -> Any:
        if isinstance(value, list):
            return [inline(item) for item in value]
        if not isinstance(value, dict):
            return value
        rest = {key: inline(item) for key, item in value.items() if key not in ("$ref", "x-slot")}
        if "x-slot" in value:
            return {"$ref": f"#/$defs/{value['x-slot']}"}
        return inline(definitions[value["$ref"].rpartition("/")[2]]) | rest if "$ref" in value else rest

    return inline(schema)


def _components(slot: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for name in active().names(slot):
        try:
            yield name, _schema_of(active().load(slot, name))
        except PluginError:
            continue  # `manifold list` is where broken plugins show


def _choice(slot: str) -> dict[str, Any]:
    # No key is required, because a map may amend a preset's part.
    maps: list[Any] = [
        schema | {"properties": {"name": {"const": name}} | schema["properties"], "required": []}
        for name, schema in _components(slot)
    ]
    return {"anyOf": [{"enum": active().names(slot)}, *maps]}


def spec_schema() -> dict[str, Any]:
    schema = _schema_of(Keys)
    keys = schema["properties"]
    slots = [interface.slot for interface in (SINGLE_PARTS | LISTED_PARTS).values()]
    for key, interface in SINGLE_PARTS.items():
        keys[key]["anyOf"] = [{"$ref": f"#/$defs/{interface.slot}"}, {"type": "null"}]
    for key, interface in LISTED_PARTS.items():
        keys[key]["items"] = {"$ref": f"#/$defs/{interface.slot}"}
    keys["method"]["anyOf"] = [{"enum": active().names("preset")}, {"type": "null"}]
    files = [
        reader | {"properties": {"format": {"const": name}} | reader["properties"]}
        for name, reader in _components("reader")
    ]
    keys["data"]["anyOf"] = [{"$ref": "#/$defs/dataset"}, {"type": "string"}, *files]
    definitions = {slot: _choice(slot) for slot in (*slots, "dataset")}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "$defs": definitions}


def parameters_of(model: Any) -> list[tuple[str, str, str, str]]:
    """The name, type, default and meaning of each field."""
    schema = _schema_of(model)
    return [
        (
            name,
            _type_of(field),
            "required" if name in schema.get("required", ()) else json.dumps(field.get("default")),
            field.get("description", ""),
        )
        for name, field in schema["properties"].items()
    ]


def _type_of(field: dict[str, Any]) -> str:
    if "$ref" in field:
        return field["$ref"].rpartition("/")[2]
    if "anyOf" in field:
        return " or ".join(_type_of(option) for option in field["anyOf"])
    if "enum" in field or "const" in field:
        return " or ".join(map(str, field.get("enum", [field.get("const")])))
    if field.get("type") == "array":
        return f"list of {_type_of(field['items'])}" if field.get("items") else "list"
    bounds = [f"{sign} {field[key]:g}" for key, sign in _BOUNDS.items() if key in field]
    return " ".join([field.get("format", field.get("type", "any")), *bounds])
