"""What the samplers of spin models share."""

from dataclasses import replace
from typing import Any, ClassVar

from latticemc.core.model import Model
from latticemc.core.sampler import Needs, Sampler
from latticemc.core.simulation import Simulation
from latticemc.core.streams import Chains
from latticemc.errors import InputError
from latticemc.geometry.lattices import MOST_INDEXED_SITES
from latticemc.spins.model import SpinModel
from latticemc.spins.starts import check_chains, is_frustrated


def spin_model(model: Model) -> SpinModel:
    if not isinstance(model, SpinModel):
        raise InputError(f'This sampler is for spin models, and "{model.kind}" is not one.')
    return model


def check_indexable(model: SpinModel, kind: str) -> None:
    if model.sites > MOST_INDEXED_SITES:
        raise InputError(
            f"size gives {model.sites:,} sites, and {kind} can number only {MOST_INDEXED_SITES:,}, "
            "however much memory there is. Take a smaller lattice, or a local rule."
        )


def spanning_clusters(model: SpinModel, kind: str) -> list[str]:
    sentence = (
        f"The couplings are frustrated, so {kind} is correct but slow: its clusters span the "
        "system. Try a local rule, or replica-exchange over one."
    )
    return [sentence] if is_frustrated(model) else []


class Update:
    """What a sampler does for one kind of spin."""

    def check_model(self, model: Any) -> None:
        model.kt()

    def own_cautions(self, model: Any) -> list[str]:
        return []

    def own_series(self, model: Any) -> tuple[str, ...]:
        """Name what the kernel adds to the standard measurements."""
        return ()

    def open_keys(self, model: Any) -> list[str]:
        return []

    def out_of_reach(self, model: Any) -> str | None:
        return None

    def kernel_needs(self, model: Any, chains: int) -> Needs:
        raise NotImplementedError

    def bare_simulation(self, model: Any, chains: Chains) -> Simulation:
        """Start the chains, without the series that the model records on request."""
        raise NotImplementedError


class SpinSampler(Update, Sampler):
    """It is its own update for spins with states. Other models have one for its `move`."""

    move: ClassVar[str | None] = None

    def _update(self, model: Model) -> Update:
        found: Update = spin_model(model)._stand_in(self)
        return found

    def check(self, model: Model) -> None:
        self._update(model).check_model(model)

    def cautions(self, model: Model) -> list[str]:
        return spin_model(model).cautions() + self._update(model).own_cautions(model)

    def series(self, model: Model) -> list[str]:
        return [*model.series(), *self._update(model).own_series(model)]

    def tuned_keys(self, model: Model) -> list[str]:
        return self._update(model).open_keys(model)

    def _unreached(self, model: Model) -> str | None:
        return self._update(model).out_of_reach(model)

    def simulation(self, model: Model, chains: Chains) -> Simulation:
        return model.with_own_series(self._update(model).bare_simulation, chains)

    def needs(self, model: Model, chains: int) -> Needs:
        model = spin_model(model)
        check_chains(model, chains)
        needs = self._update(model).kernel_needs(model, chains)
        if not (model.record or model.wave_vectors or model.observables):
            return needs
        copies, on_copies = (
            1 + ("overlap" in model.record),
            "overlap" in model.record or model.observables,
        )
        return replace(
            needs,
            seconds_per_step=copies * needs.seconds_per_step
            + (3e-9 if on_copies else 2e-10) * model.sites,
            bytes_per_chain=copies * (needs.bytes_per_chain + 4 * model.sites),
            shared_bytes=needs.shared_bytes + 40 * model.sites * bool(model._requested_series()),
        )
