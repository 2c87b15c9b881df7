"""The realizations of a result with disorder, each as a result of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from latticemc.audits import probing
from latticemc.core.audit import Fault, of_part
from latticemc.errors import InputError
from latticemc.storage.result_file import TRACKS
from latticemc.storage.views import Rows

if TYPE_CHECKING:
    from latticemc.results.result import Result


class RealizationsOf(Sequence["Result"]):
    def __init__(self, result: Result) -> None:
        if result._owners is None or result.model is None:
            raise InputError("This result has no disorder, and so no realizations.")
        self._result, self._owners = result, result._owners
        self._state = cache(result._read_state)

    def __len__(self) -> int:
        return int(self._owners.max()) + 1

    def __getitem__(self, index: Any) -> Any:
        numbers = range(len(self))[index]
        return self._one(numbers) if isinstance(numbers, int) else list(map(self._one, numbers))

    def __repr__(self) -> str:
        return f"<{len(self):,} realizations>"

    def _one(self, number: int) -> Result:
        whole = self._result
        if whole.pooled:
            return self._of_pooled(number)
        drawn, sampler, each = (
            whole.declaration.realizations,
            whole.sampler,
            whole.job["run"]["chains"],
        )
        assert drawn is not None and sampler is not None
        model, first, stop = drawn.make(number), number * each, (number + 1) * each
        run = {key: value for key, value in whole.job["run"].items() if key != "precision"}
        job, seconds = (
            whole.job | {"model": model.table(), "run": run},
            whole.cpu_seconds / len(self),
        )
        one = type(whole)(
            replace(whole._header, job=job, cpu_seconds=seconds),
            {t: {k: Rows(v, first, stop) for k, v in getattr(whole, t).items()} for t in TRACKS},
            state=lambda: {name: values[first:stop] for name, values in self._state().items()},
            method=lambda: (model, sampler),
            file=whole.file,
            evidence=lambda: probing.NO_EVIDENCE,
        )
        if not whole._part_models and sampler.parts(model):  # it is of one temperature
            one._part_models = {}
            one._inherited_faults = partial(self._faults_on_the_ladder, number)
        return one

    def _faults_on_the_ladder(self, number: int) -> list[Fault]:
        if self._result._whole is None:
            return []
        run, place = self._result._whole
        return of_part(run.realizations[number]._faults, place)

    def _of_pooled(self, number: int) -> Result:
        """Return it as the first run that has it does."""
        first = int((self._owners == number).argmax())
        for run in self._result.pooled:
            if first < (chains := len(next(iter(run.series.values())))):
                return run if run._owners is None else run.realizations[run._owners[first]]
            first -= chains
        raise IndexError(number)
