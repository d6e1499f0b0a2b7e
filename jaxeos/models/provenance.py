"""Where a model's numbers came from."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

Sources = dict[str, dict[str, str]]
DEFAULT_SOURCE = "the model's default"
NOT_FOR_AQUEOUS = "for the water in oil and gas, and not for what is in the water"
MOST_NAMED = 8


class Provenance(NamedTuple):
    """`entries` name a parameter, a component or pair, and the source."""

    entries: tuple[tuple[str, str, str], ...] = ()
    group_names: tuple[str | int, ...] = ()

    @property
    def sources(self) -> Sources:
        found: Sources = {}
        for name, subject, source in self.entries:
            found.setdefault(name, {})[subject] = source
        return found

    def without(self, names: Iterable[str]) -> "Provenance":
        dropped = set(names)
        return self._replace(entries=tuple(e for e in self.entries if e[0] not in dropped))

    def adding(self, sources: Mapping[str, Mapping[str, str]]) -> "Provenance":
        added = [(name, *map(str, item)) for name in sources for item in sources[name].items()]
        return self._replace(entries=(*self.without(sources).entries, *added))  # type: ignore[arg-type]

    def lines(self) -> list[str]:
        """One for each source, with what it gave."""
        grouped: dict[tuple[str, str], list[str]] = {}
        for name, subjects in self.sources.items():
            for source in dict.fromkeys(subjects.values()):
                whose = "; ".join(subject for subject in subjects if subjects[subject] == source)
                grouped.setdefault((whose, source), []).append(name)
        return [
            f"{', '.join(names)} of {whose}: {source}" for (whose, source), names in grouped.items()
        ]


def abridged(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - MOST_NAMED} more (see the model's sources)"
    return "; ".join(labels[:MOST_NAMED]) + more * (len(labels) > MOST_NAMED)


def pair_label(first: str, second: str) -> str:
    return f"{first} + {second}"
