"""The simulation around the lane kernel. Its state has the names of the samplers that it fuses."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from latticemc.arrays import Array, ceil_div, spans
from latticemc.core.fusion import Outline
from latticemc.core.model import Model
from latticemc.core.sampler import Needs
from latticemc.core.streams import Chains, unsaved_generator
from latticemc.errors import StorageError
from latticemc.kernels import simd
from latticemc.kernels.compiled import CompiledSimulation
from latticemc.spins import starts
from latticemc.spins.discrete.lanes.odds import digit_tables, level_tables, rough_tables
from latticemc.spins.discrete.lanes.plan import ROW, SERIES, Plan, plan_for
from latticemc.spins.discrete.lanes.wiring import terms_of, wiring_of
from latticemc.spins.recording import SPINS, TWIN
from latticemc.storage.packing import packed, unpacked

STREAMS = "lane_streams"
ALL = np.uint32(2**ROW - 1)
BYTES_AT_ONCE = 1 << 20


def in_lanes(model: Model, outline: Outline, chains: int) -> "InLanes | None":
    stages = []
    for update, repeat in outline.updates:
        if (stage := getattr(update, "_lane_stage", lambda: None)()) is None:
            return None
        stages.append(stage._replace(repeat=repeat))
    plan = plan_for(model, outline, stages, chains)
    return InLanes(plan) if plan else None


@dataclass(frozen=True)
class InLanes:
    plan: Plan

    def simulation(self, model: Model, chains: Chains) -> "LaneSimulation":
        return LaneSimulation(self.plan, chains)

    def needs(self, model: Model, chains: int) -> Needs:
        plan, geometry = self.plan, self.plan.model.geometry
        starts.check_chains(plan.model, chains)
        sites, links, is_real = geometry.sites, geometry.degree, plan.coupling is None
        sweep = (
            plan.rows
            * (4 + links)
            * (2.5 if is_real else 0.7 if plan.in_bits else 1.5)
            / plan.width
        )
        each = (5 * len(plan.betas) if s.is_cluster else sweep for s in plan.stages)
        nanoseconds = sum(s.repeat * cost for s, cost in zip(plan.stages, each, strict=True))
        terms = sites * links / 2 * (9 if is_real else 1)
        own = sites * plan.lanes / (4 if plan.model.disorder else 1)
        return Needs(
            plan.width,
            1e-9 * (sites * nanoseconds + 20 * plan.lanes),
            own + 400 + (terms / chains if plan.model.disorder else 0),
            sites * (plan.rows * ROW + 60 * links) + terms * (1 if plan.is_shared else 1.5 * ROW),
        )


class LaneSimulation(CompiledSimulation):
    def __init__(self, plan: Plan, chains: Chains) -> None:
        self._plan, self._model, self._count = plan, plan.model, len(chains)
        self.layout = object()  # like no other
        wiring = wiring_of(plan.model.geometry)
        terms = terms_of(plan, wiring, chains.numbers)
        groups = ceil_div(len(chains), plan.width)
        self._words = np.zeros((groups, plan.rows, plan.model.sites), np.uint32)
        if terms.occupied is not None:
            self._put(np.repeat(np.packbits(terms.occupied, axis=-1)[:, None], plan.lanes, axis=1))
            terms.occupied = self._words.copy()
        self._start(chains)
        self._streams = chains.branch("lanes").words()
        lanes = simd.load("latticemc.spins.discrete.lanes._lanes")
        arrays = plan, wiring, terms, self._words, self._streams
        if plan.coupling is None:
            self.kernel = lanes.RealLanes(*arrays, rough_tables(plan, wiring, terms.strongest))
        elif plan.in_bits:
            levels = level_tables(plan, wiring)
            self.kernel = lanes.BitLanes(*arrays, levels, digit_tables(levels, wiring.degree))
        else:
            self.kernel = lanes.SignLanes(*arrays, level_tables(plan, wiring))
        self.kernel.name_series([name + suffix for suffix in plan.suffixes for name in SERIES])

    def _start(self, chains: Chains) -> None:
        model, plan = self._model, self._plan
        is_random = np.array([starts.is_random(model, number) for number in (0, 1)])
        in_order = np.uint32(0) if is_random.all() else starts.fixed_states(model).ravel() * ALL
        for group, span in enumerate(spans(len(chains), plan.width)):
            lanes = is_random[np.array(chains.numbers[span]) % 2].repeat(plan.lanes)
            lanes = np.pad(lanes, (0, plan.rows * ROW - len(lanes)))
            mask = np.packbits(lanes, bitorder="little").view("<u4")[:, None]
            self._words[group] = in_order & ~mask
            if mask.any():
                rng = unsaved_generator(chains, span.start)
                self._words[group] |= (
                    rng.integers(0, 2**ROW, self._words.shape[1:], np.uint32) & mask
                )

    def _put(self, bits: Array) -> None:
        """Take (chain, lane, byte) spins, with eight sites to a byte."""
        plan, (_, rows, sites) = self._plan, self._words.shape
        for span in spans(len(self._words), max(1, BYTES_AT_ONCE // (rows * ROW * sites))):
            own = bits[span.start * plan.width : span.stop * plan.width]
            lanes = np.zeros((span.stop - span.start, rows * ROW, own.shape[-1]), np.uint8)
            own = np.pad(own, ((0, -len(own) % plan.width), (0, 0), (0, 0)))
            lanes[:, : plan.width * plan.lanes] = own.reshape(len(lanes), -1, own.shape[-1])
            states = np.unpackbits(lanes, axis=-1, count=sites).reshape(-1, rows, ROW, sites)
            self._words[span] = 0
            for lane in range(min(ROW, plan.width * plan.lanes)):
                self._words[span] |= states[:, :, lane].astype(np.uint32) << lane

    def _take(self) -> Array:
        self.kernel.put_away()  # type: ignore[attr-defined]
        plan, (_, rows, sites) = self._plan, self._words.shape
        found = []
        for span in spans(len(self._words), max(1, BYTES_AT_ONCE // (rows * ROW * sites))):
            octets = self._words[span, :, :, None].astype("<u4").view(np.uint8)
            octets = np.ascontiguousarray(octets.swapaxes(2, 3))
            lanes = np.stack(
                [np.packbits(octets & (1 << bit), axis=-1) for bit in range(8)], axis=3
            )
            lanes = lanes.reshape(len(lanes), rows * ROW, -1)
            found.append(
                lanes[:, : plan.width * plan.lanes].reshape(-1, plan.lanes, lanes.shape[-1])
            )
        return np.concatenate(found)[: self._count]

    @property
    def _lane_names(self) -> list[tuple[str, str]]:
        prefixes = ("", TWIN)[: self._plan.replicas]
        return [(prefix + SPINS, suffix) for suffix in self._plan.suffixes for prefix in prefixes]

    def _packed(self) -> dict[str, Array]:
        model, bits = self._model, self._take()
        found: dict[str, Array] = {}
        values = model.to_spins(np.arange(2, dtype=np.uint8))
        for lane, (name, suffix) in enumerate(self._lane_names):
            found |= packed(name, suffix, bits[:, lane], values, model.geometry.shape)
        return found

    def configuration(self) -> Mapping[str, Array]:
        return unpacked(self._packed())

    def set_configuration(self, configuration: Mapping[str, Array]) -> None:
        def bits(name: str, suffix: str) -> Array:
            if (spins := configuration.get(name + suffix)) is None:
                return configuration[f"bits({name}){suffix}"]
            return np.packbits(self._model.to_states(spins).reshape(len(spins), -1), axis=-1)

        found = np.stack([bits(*names) for names in self._lane_names], axis=1)
        if found.shape[::2] != (self._count, ceil_div(self._model.sites, 8)):
            raise StorageError("The stored spins do not belong to the stored model.")
        self.kernel.put_away()  # type: ignore[attr-defined]
        self._put(found)

    def frame(self) -> Mapping[str, Array]:
        spins = self.configuration()
        return {f"configurations{suffix}": spins[SPINS + suffix] for suffix in self._plan.suffixes}

    def finish_warm_up(self) -> None:
        self.kernel.memory["trips"][:] = 0

    def _memory(self) -> dict[str, Array]:
        """Return views of the kernel's arrays."""
        memory, suffixes = self.kernel.memory, self._plan.suffixes
        found = {f"acceptance{end}": memory["acceptance"][:, k] for k, end in enumerate(suffixes)}
        if len(suffixes) > 1:
            names = ("heading", f"{TWIN}heading")[: self._plan.replicas]
            found |= {name: memory["heading"][:, k] for k, name in enumerate(names)}
            found["unreported_trips"] = memory["trips"]
        return found

    @property
    def state(self) -> Mapping[str, Array]:
        own = {STREAMS: self._streams, **self._memory()}
        return {
            **(self._packed() if self._model.disorder else self.configuration()),
            **{name: array.copy() for name, array in own.items()},
            f"steps{self._plan.suffixes[0]}": np.full(self._count, self.steps),
        }

    def restore(self, state: Mapping[str, Array]) -> None:
        """A state from other kernels has no streams for this one, which then takes fresh ones."""
        self.set_configuration(state)
        for name, array in self._memory().items():
            if name in state and state[name].shape == array.shape:
                array[:] = state[name]
        if STREAMS in state:
            is_stored = state[STREAMS].any(axis=1)
            self._streams[is_stored] = state[STREAMS][is_stored]
        self.steps = int(next(v for k, v in state.items() if k.startswith("steps"))[0])
