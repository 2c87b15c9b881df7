"""The cluster move between two replicas of a spin glass (Houdayer, 2001)."""

from latticemc.core.audit import Audit, Audited, Evidence, Fault
from latticemc.core.fusion import Outline, Runner
from latticemc.core.model import Model
from latticemc.core.sampler import Needs
from latticemc.errors import InputError
from latticemc.spins import extras
from latticemc.spins.discrete.lanes.plan import Stage
from latticemc.spins.discrete.lanes.simulation import in_lanes
from latticemc.spins.discrete.local.samplers import HeatBath
from latticemc.spins.discrete.models import DiscreteModel
from latticemc.spins.discrete.sampler import UpdateSampler
from latticemc.spins.overlaps import OVERLAP
from latticemc.spins.short_range import ShortRangeModel

SHARE = "cluster_share"
SPANNING_SHARE = 0.8
SPANS = (
    "clusters span the system, so a move hardly does more than swap the two replicas. The averages "
    "are right, but replica-exchange alone is quicker."
)


class Houdayer(UpdateSampler):
    """Swaps the two replicas on one cluster of the sites where they differ.

    That keeps their overlap and their total energy, so it belongs in a `cycle` with a local rule.
    It records `cluster_share`, the cluster's share of all those sites.

    Example:
        >>> disorder = {"couplings": "bimodal", "realizations": 16}
        >>> glass = lmc.Ising(size=8, temperature=1, disorder=disorder, record=["overlap"])
        >>> mixed = lmc.Cycle(updates=["metropolis", Houdayer()])
        >>> lmc.run(glass, mixed, steps=100, seed=1).series["cluster_share"].shape
        (16, 100)
    """

    def check_model(self, model: DiscreteModel) -> None:
        super().check_model(model)
        if not (isinstance(model, ShortRangeModel) and model._is_binary):
            raise InputError("houdayer needs two states, on a lattice or a graph.")
        if OVERLAP not in model.record:
            raise InputError('houdayer needs two replicas. Give the model record = ["overlap"].')

    def own_cautions(self, model: DiscreteModel) -> list[str]:
        geometry = model.hamiltonian().bonds
        lattice = extras.lattice_of(geometry)
        is_planar = lattice is not None and len(lattice.cells) <= 2
        # With so many neighbours, half of the sites always percolate.
        spans = len(geometry.pairs()) > 2 * geometry.sites and not is_planar
        return [f"On these bonds, houdayer's {SPANS}"] * spans

    def own_series(self, model: DiscreteModel) -> tuple[str, ...]:
        return (SHARE,)

    def audits(self, model: Model) -> list[Audit]:
        return [*super().audits(model), Spanning()]

    def for_probes(self) -> UpdateSampler:
        return HeatBath()  # a probe has no twin

    def kernel_needs(self, model: DiscreteModel, chains: int) -> Needs:
        """Only the lane kernel has this move, so whoever asks has found none."""
        raise InputError(
            "houdayer keeps the overlap and the total energy, so it runs once in a cycle with a "
            'local rule, as in updates = ["metropolis", "houdayer"]. The cycle can have no cluster '
            "update, and the model no series on request but the overlaps."
        )

    def _lane_stage(self) -> Stage:
        return Stage(is_cluster=True)

    def _fused(self, model: Model, outline: Outline, chains: int) -> Runner | None:
        return in_lanes(model, outline, chains)


class Spanning(Audit):
    name = "spanning"
    on_a_ladder = "hottest"

    def review(self, run: Audited, evidence: Evidence) -> list[Fault]:
        if not (share := run.estimates[SHARE].mean) > SPANNING_SHARE:
            return []
        sentence = f"With {share:.0%} of the sites where the replicas differ, houdayer's {SPANS}"
        return [Fault(sentence, {SHARE: float("inf")})]
