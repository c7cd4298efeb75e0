"""The `anchor:` key."""

from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from manifold.errors import SpecError
from manifold.interfaces.component import plain

_INFINITE = (".inf", "inf", "+.inf", "infinity")


class Anchor(BaseModel):
    """An earlier map that this one keeps to. Rows are matched by id, and may have come and gone."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    path: Path | None = Field(default=None, description="A run's folder, or a file of coordinates.")
    given: Any = Field(
        default=None, description="In Python: a DataFrame of coordinates with ids for its index, or an array."
    )
    strength: float = Field(default=1.0, gt=0, description="How firmly the rows are held. `.inf` pins them.")

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, value: Any) -> Any:
        if isinstance(value, str | Path):
            return {"path": value}
        if hasattr(value, "shape"):
            return {"given": value}
        if isinstance(value, dict) and str(value.get("strength")).lower() in _INFINITE:
            return value | {"strength": float("inf")}
        return value

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.path is None) == (self.given is None):
            raise SpecError("`anchor` needs a `path`: a run's folder, or a file of coordinates.")
        return self

    def to_spec(self) -> dict[str, Any]:
        """Infinity is written as text, which JSON can hold."""
        return dict(plain(self), strength=self.strength if self.strength < float("inf") else _INFINITE[0])
