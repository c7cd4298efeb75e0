"""Taking part of a data set. The rows that remain keep their order and their names."""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from manifold import Array, Dataset, Source, SpecError


class Rows(Source):
    """A table of features, of which the first rows may be taken."""

    rows: int | None = Field(default=None, ge=1, description="Only the first so many rows.")

    @abstractmethod
    def everything(self) -> Dataset: ...

    def candidates(self, data: Dataset) -> Array:
        return np.arange(len(data))

    def load(self) -> Dataset:
        data = self.everything()
        chosen = self.candidates(data)
        if self.rows is not None and self.rows > len(chosen):
            raise SpecError(
                f"`rows` is {self.rows:,}, but {data.origin} has only {len(chosen):,} to give.", ("rows",)
            )
        chosen = chosen[: self.rows]
        return data if len(chosen) == len(data) else data.subset(chosen)


class LabelledRows(Rows):
    """A table with classes. `classes` applies first, then `per_class`, then `rows`."""

    classes: tuple[int | str, ...] | None = Field(
        default=None, min_length=1, description="Only these classes."
    )
    per_class: int | None = Field(default=None, ge=1, description="Only the first so many of each class.")

    def candidates(self, data: Dataset) -> Array:
        assert data.labels is not None
        members = {str(label): np.flatnonzero(data.labels == label) for label in np.unique(data.labels)}
        wanted = list(members if self.classes is None else dict.fromkeys(map(str, self.classes)))
        for label in wanted:
            if label not in members:
                raise SpecError(
                    f"{data.origin} has no class {label!r}. Choose from: {', '.join(members)}.", ("classes",)
                )
        rarest = min(wanted, key=lambda label: len(members[label]))
        if self.per_class is not None and self.per_class > len(members[rarest]):
            raise SpecError(
                f"`per_class` is {self.per_class:,}, but class {rarest} of {data.origin} has only "
                f"{len(members[rarest]):,} rows.",
                ("per_class",),
            )
        return np.sort(np.concatenate([members[label][: self.per_class] for label in wanted]))
