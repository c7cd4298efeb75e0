"""A dissimilarity that is learned when first needed, so that one spec can feed it to any method."""

from collections import deque
from typing import ClassVar, Literal, Self

from pydantic import Field

from manifold import Distances, Objective, Outcome, Problem, State, build, notice
from manifold_dictionary.classical import Classical
from manifold_dictionary.dictionary import Dictionary
from manifold_dictionary.learning import DictionaryLearning
from manifold_dictionary.settings import Settings


class Learned(Settings, Dictionary):
    """The dissimilarity that `dictionary_mds` learns, for use by another method."""

    offers: ClassVar[tuple[str, ...]] = ("categories",)

    weighting: Literal["uniform", "sammon", "elastic"] = Field(
        default="elastic", description="The weighting of the stress that it is learned under."
    )

    def resolve(self, problem: Problem) -> Self:
        self._require_memory(problem.count, self._size(problem))
        return super().resolve(problem)

    def bind(self, problem: Problem) -> Distances:
        stress = build(Objective, {"name": "stress", "weighting": self.weighting})
        dictionary = Dictionary(measures=self.measures, weights=self.weights).resolve(problem)
        inner = problem.replace(dissimilarity=dictionary, objective=stress, kernel=None, mapping=None)
        learning = DictionaryLearning(**{key: getattr(self, key) for key in Settings.model_fields})
        loss = stress.bind(inner)
        last = deque(learning.steps(inner, loss, State(Classical().start(inner))), maxlen=1)[0]
        findings = learning.report(Outcome(inner, loss, last, inner, last.coordinates))
        notice(
            f"The learned dissimilarity drifted {findings.numbers['drift']:.0%} from its start.", warn=False
        )
        return Distances(problem.count, findings.arrays["dissimilarity"].__getitem__, str(self))
