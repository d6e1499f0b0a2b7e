"""One fluid or mixture with its data: from the search for the best numbers to a `Fit`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxeos.fitting import entries, outcome, search
from jaxeos.fitting.candidates import Candidates
from jaxeos.fitting.optimiser import Descent, Minimiser
from jaxeos.fitting.outcome import Fit
from jaxeos.fitting.uncertainty import errors_and_correlation
from jaxeos.models.model import Model
from jaxeos.models.provenance import pair_label
from jaxeos.models.record import credited, family_of, provenance_of


class System(NamedTuple):
    """With no `labels`, the model is judged as it is. `measured` is as `conclude` takes it."""

    candidates: Candidates
    labels: list[str]
    minimiser: Minimiser
    data: Any
    measured: dict[str, np.ndarray]
    check: Callable[[Fit], None] = lambda _: None

    @property
    def has_weights(self) -> bool:
        """Then it is for `joint` to fit."""
        return not self.candidates.variation.entries[-1].places

    def fit(self) -> Fit:
        known = entries.adjustable(family_of(self.candidates.model))
        labelled = zip(self.labels, self.candidates.variation.entries, strict=False)
        ranges = {label: known[entry.name].range for label, entry in labelled}
        found = search.lowest(self.minimiser, ranges, self.candidates.start)
        errors, correlation = errors_and_correlation(found.best, self.minimiser.objective)
        count = len(self.labels)
        fit = self.concluded(found, errors, correlation[:count, :count])
        self.check(fit)
        return fit

    def concluded(self, found: Descent, errors: np.ndarray, correlation: np.ndarray) -> Fit:
        model = self._fitted(found) if self.labels else self.candidates.model
        estimates: dict[str, Any] = {"correlation": correlation}
        for field, numbers in (("values", found.best.parameters), ("stderr", errors)):
            estimates[field] = dict(zip(self.labels, map(float, numbers), strict=False))
            if self.has_weights:
                estimates[field][self.labels[-1]] = self.candidates.changes(numbers)[
                    self.labels[-1]
                ]
        objective = self.minimiser.objective
        return outcome.conclude(model, self.data, estimates, self.measured, objective, found)

    def _fitted(self, found: Descent) -> Model:
        model, changes = self.candidates.model, self.candidates.changes(found.best.parameters)
        fitted = model.replace(**changes)
        # A model that cites no source stays the same pytree as the one that it was fitted from.
        if not provenance_of(model).entries:
            return fitted
        names, earlier = [component.name for component in model.components], model.sources
        sources = {name: earlier[name] for name in changes.keys() & earlier.keys()}
        note = f"fitted to {self.minimiser.objective.weights.any(1).sum()} points"
        for name, (place, *_) in filter(
            lambda entry: entry.places, self.candidates.variation.entries
        ):
            if name in self.candidates.pairs:
                label = pair_label(*(names[at] for at in sorted(place)))
                sources.setdefault(name, {})[label] = note
            elif name in sources:
                sources[name][names[place[0]]] = note
        return credited(fitted, sources)
