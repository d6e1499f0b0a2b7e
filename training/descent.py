"""Training one network of the ensemble."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas as pd

from jaxeos.databank.learned import features, network
from jaxeos.databank.learned.network import Network
from jaxeos.models.component import WATER
from jaxeos.models.families.rules import CHI, WILSON_TAU
from training import binaries, corpus, loss
from training.binaries import Arrays
from training.substances import Substances

# For each kind: its rows in a step, and the share of them that are computed.
BATCH = {"bubble": (224, 0.2), "split": (16, 0), "activity": (144, 0.5), "enthalpy": (80, 0.4)}
# A measured pair counts as its number of points to this power.
PAIR_POWER = 0.2
# Water in a compressed gas is much asked for, and lies where little else teaches.
WET_GAS_WEIGHT = 12.0
WARM_UP, GREATEST_GRADIENT = 0.02, 1.0  # The first as a share of the steps.


@dataclasses.dataclass(frozen=True)
class Settings:
    """These were chosen on the pairs and molecules that are set aside for tuning."""

    steps: int = 20_000
    fragments: int = 320
    molecule_widths: tuple[int, ...] = (128, 40)
    pair_widths: tuple[int, ...] = (128, 96)
    learning_rate: float = 2.5e-3
    weight_decay: float = 0.15
    # Three parameters can give nearly one curve. A pull to 0 makes the members agree on which.
    parameter_decay: float = 5e-4
    # How often the network must do without a fragment, a dipole, or any structure.
    fragment_dropout: float = 0.1
    dipole_dropout: float = 0.3
    structure_dropout: float = 0.02

    @property
    def finishing(self) -> "Settings":
        """For a short second descent, in which the wet gases count for more."""
        return dataclasses.replace(
            self, steps=self.steps // 8, learning_rate=self.learning_rate / 4
        )


class Lessons(NamedTuple):
    """Each kind's columns, and the cumulative odds of its rows."""

    columns: dict[str, Arrays]
    odds: dict[str, np.ndarray]
    features: np.ndarray
    substances: Substances


def lessons(
    rows: pd.DataFrame, substances: Substances, vocabulary: list[str], is_finishing: bool
) -> Lessons:
    columns, odds = {}, {}
    for kind, own in rows.groupby("kind"):
        weights = own.groupby(corpus.pair_names(own))["T"].transform("size") ** (PAIR_POWER - 1)
        is_wet_gas = (own.cas2 == WATER) & own.y1.notna() & is_finishing
        weights = weights.mask(own.is_computed, np.where(is_wet_gas, WET_GAS_WEIGHT, 1))
        weights /= weights.groupby(own.is_computed).transform("sum")
        weights *= np.where(own.is_computed, BATCH[kind][1], 1 - BATCH[kind][1])
        columns[kind], odds[kind] = loss.columns(own, substances), np.cumsum(weights.to_numpy())
    return Lessons(columns, odds, substances.features(vocabulary), substances)


def train(
    taught: Lessons,
    settings: Settings,
    seed: int,
    progress: Callable[[float], None],
    start: Network | None = None,
) -> Network:
    """`progress` is told each step's loss."""
    random = np.random.default_rng(seed)
    weights = start or _initial(taught.features.shape[1], settings, random)
    warm_up = int(WARM_UP * settings.steps)
    rate = optax.warmup_cosine_decay_schedule(0, settings.learning_rate, warm_up, settings.steps)
    optimiser = optax.chain(
        optax.zero_nans(),
        optax.clip_by_global_norm(GREATEST_GRADIENT),
        optax.adamw(lambda step: rate(step).astype("f4"), weight_decay=settings.weight_decay),
    )
    stacks = {kind: binaries.blank(BATCH[kind][0]) for kind in taught.columns}

    def mean_cost(weights: Network, batch: Any) -> Any:
        seen, constants, rows = batch
        embeddings = network.embedded(weights, seen)
        pairs = network.pair_parameters(weights, embeddings[:, 0], embeddings[:, 1])
        total = settings.parameter_decay * sum((value**2).sum() for value in pairs.values())
        parameters, start = constants | jax.tree.map(jnp.float64, pairs), 0
        for kind, stack in stacks.items():
            own = {name: value[start : start + len(stack)] for name, value in parameters.items()}
            total += loss.COSTS[kind](stack.replace(**own), rows[kind]).sum()
            start += len(stack)
        return total / len(seen)

    @jax.jit
    def step(weights: Network, memory: Any, batch: Any) -> Any:
        cost, gradient = jax.value_and_grad(mean_cost)(weights, batch)
        change, memory = optimiser.update(gradient, memory, weights)
        return optax.apply_updates(weights, change), memory, cost

    memory = optimiser.init(weights)
    for batch in itertools.islice(_batches(taught, settings, random), settings.steps):
        weights, memory, cost = step(weights, memory, batch)
        progress(float(cost))
    return jax.tree.map(np.asarray, weights)


def _initial(inputs: int, settings: Settings, random: np.random.Generator) -> Network:
    def layers(*widths: int) -> list[np.ndarray]:
        shapes = itertools.pairwise(widths)
        # Few of a molecule's features are not 0, so the first layer starts as if it had few.
        matrices = (random.normal(0, min(a, 100) ** -0.5, (a, b)) for a, b in shapes)
        return [np.pad(matrix, ((0, 1), (0, 0))).astype("f4") for matrix in matrices]

    molecule = layers(inputs, *settings.molecule_widths)
    pair = layers(3 * settings.molecule_widths[-1], *settings.pair_widths, len(WILSON_TAU + CHI))
    return Network(molecule, pair)


def _batches(taught: Lessons, settings: Settings, random: np.random.Generator) -> Iterator[Any]:
    while True:
        rows = {}
        for kind, odds in taught.odds.items():
            places = np.searchsorted(odds, random.uniform(0, odds[-1], BATCH[kind][0]))
            rows[kind] = {name: column[places] for name, column in taught.columns[kind].items()}
        pairs = np.concatenate([own.pop("pair") for own in rows.values()])
        seen = _with_gaps(taught.features[pairs], settings, random)
        yield seen, taught.substances.constants(pairs), rows


def _with_gaps(seen: np.ndarray, settings: Settings, random: np.random.Generator) -> np.ndarray:
    fragments = seen[..., features.FRAGMENTS]
    is_kept = random.random(fragments.shape[-1] // 2) > settings.fragment_dropout
    fragments *= np.tile(is_kept, 2).astype("f4") / np.float32(1 - settings.fragment_dropout)
    seen[random.random(seen.shape[:2]) < settings.dipole_dropout, features.DIPOLE] = 0
    seen[random.random(seen.shape[:2]) < settings.structure_dropout, features.STRUCTURE] = 0
    return seen
