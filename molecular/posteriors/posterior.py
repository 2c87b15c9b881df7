"""What the posterior models share: records, a prior, and preconditioned coordinates."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from latticemc.analysis.estimates import Estimate
from latticemc.analysis.resampling import jackknife
from latticemc.analysis.samples import Samples
from latticemc.arrays import Floats, Integers
from latticemc.core.checks import checked, positive
from latticemc.core.model import Derived, Drawing, Recorded
from latticemc.core.parameters import unused
from latticemc.core.sampler import Needs
from latticemc.core.streams import Chains, unsaved_generator
from latticemc.errors import InputError, LatticeMCWarning
from molecular.formula.graph import Node, total, variable
from molecular.formula.program import Program
from molecular.kernels._routine import Callback, Routine
from molecular.kernels.lanes import BLOCK, Lanes, aligned
from molecular.models.continuous import ContinuousModel, Space
from molecular.posteriors import laplace, sources
from molecular.posteriors._subsample import Subsample
from molecular.posteriors.laplace import Expansion, Laplace, NoPeak
from molecular.posteriors.marginals import marginals
from molecular.posteriors.records import Records, data_source

FETCHED = 1 << 12  # records at a time, for each chain
FETCHED_FROM_CHUNKS = 1 << 17
FEW_VALUES = 100_000
BUFFER_DOUBLES = 1 << 22
EXPECTED_CODINGS = {("no", "yes"), ("n", "y"), ("false", "true")}

Fetch = Callable[[Integers], Floats]

Sums = Callable[[Floats], Floats]
"""Takes (point, parameter) values to the gradient of the records' energy, and then that energy."""


def text(value: Any) -> str:
    if isinstance(value, str):
        return value
    raise ValueError("must be text in quotes")


def deviation(means: Samples, *spread: Samples) -> Estimate:
    """Estimate a standard deviation. If each sample is a mean, give the variance about it too."""
    return jackknife(
        lambda x, square, within=0: np.sqrt(square - x * x + within),
        *(*means.about_first(), *spread),
        vectorized=True,
    )


class Posterior(ContinuousModel):
    """Samplers move in the coordinates z of `laplace`, and series hold the parameters."""

    has_proven_bounds: ClassVar[bool]

    data: Annotated[Records, checked(data_source)] = Field(
        description="a table with a row for each record: text, .npy or HDF5"
    )
    dataset: Annotated[str | None, checked(text, optional=True)] = Field(
        None, description="the table's place in an HDF5 file that holds more"
    )
    prior_sd: Annotated[float | None, checked(positive, optional=True)] = Field(
        None, description="of a normal prior about 0 on every parameter; by default it is flat"
    )

    @property
    def laplace(self) -> Laplace:
        """The normal approximation at the mode, with its `mode` and `covariance`."""
        return self.data.once(("laplace", self.digest()), self._fit)

    @property
    def headline(self) -> str:  # type: ignore[override]
        return self.series()[0]

    def derived(self) -> dict[str, Derived]:
        def of(name: str, recorded: Recorded) -> Estimate:
            return deviation(recorded[name])

        names = self.series()
        return {unused(f"{name}_sd", names): partial(of, name) for name in names}

    def figures(self) -> dict[str, Drawing]:
        return {"marginals": marginals}

    def space(self) -> Space:
        return Space((len(self.series()),))

    def as_written(self, points: Floats) -> Floats:
        return self.laplace.parameters(points)

    def from_written(self, points: Floats) -> Floats:
        offsets = points - self.laplace.centre
        return np.linalg.solve(self.laplace.axes.T, offsets.T).T.astype(float)

    def first_positions(self, chains: Chains) -> Floats:
        start, dimension = chains.branch("start"), self.space().dimension
        return np.array(
            [unsaved_generator(start, k).standard_normal(dimension) for k in range(len(chains))]
        )

    def check(self, *, gradient: bool) -> None:
        self.laplace  # noqa: B018  (a loaded model has yet to open its data)

    def needs(self, chains: int) -> Needs:
        return Needs(1, 5e-6 + 1e-9 * self.data.rows * self.space().dimension)

    def team(self, chains: int) -> int:
        """With few records the time goes on the call, which chains can share."""
        return BLOCK if self.data.rows * self.space().dimension < FEW_VALUES else 1

    def routine(
        self, lanes: Lanes, x: Floats, energy: Floats | None, gradient: Floats | None
    ) -> Routine:
        frame, precision = self.laplace, self._precision
        sums = self._sums(lanes.chains, gradient is not None)

        def evaluate() -> None:
            parameters = frame.parameters(lanes.view(x))
            found = sums(parameters)
            if energy is not None:
                prior = precision / 2 * np.square(parameters).sum(axis=1, keepdims=True)
                lanes.put_numbers(energy, found[:, -1:] + prior)
            if gradient is not None:
                slopes = found[:, :-1] + precision * parameters
                lanes.put(gradient, (slopes[:, None] * frame.axes).sum(axis=2))

        return Callback(evaluate)

    def observer(self, lanes: Lanes, x: Floats, measurements: Floats) -> Routine:
        return Program(self._parameter_nodes(), lanes.dimension).routine(lanes, x, measurements)

    def slopes(self) -> list[Node]:
        """Return the energy's gradient as one formula in z, with every record written out."""
        parameters = self._parameter_nodes()
        rows = np.vstack([np.column_stack(columns) for columns in self.data.slabs()])
        return [
            slope + self._precision * total(map(Node.__mul__, parameters, axis))
            for slope, axis in zip(
                self._record_slopes(rows), self.laplace.axes.tolist(), strict=True
            )
        ]

    def subsample(self, chains: Chains, batch: int) -> Subsample:
        """Return what draws each chain's batches of records."""
        is_quick = isinstance(self.data.table, sources.GeneratedColumns) or sources.is_mapped(
            self.data.table, self.data.names
        )
        fetch, count = self._draws()
        columns = fetch(np.zeros(1, np.int64)).shape[1]
        room = BUFFER_DOUBLES // (len(chains) * columns)
        capacity = batch * max(1, min(FETCHED if is_quick else FETCHED_FROM_CHUNKS, room) // batch)
        return self._subsample(
            fetch,
            count,
            chains.branch("records").words(1)[:, 0],
            np.empty((len(chains), capacity, columns)),
            self.laplace.slope,
            batch,
            aligned(self.space().dimension + 1, batch + -batch % BLOCK),
        )

    def limits(self, batch: int) -> Floats:
        """Return the table that bounds.py describes, or raise InputError if there is none."""
        raise NotImplementedError

    def check_smooth(self) -> None:
        """Raise InputError if the log posterior has a kink or a jump."""

    @property
    def _precision(self) -> float:
        return self.prior_sd**-2 if self.prior_sd else 0.0

    def _settle(self, records: Records) -> None:
        """Take the records, and do the set-up now unless they are only described."""
        self._fill_in(data=records)
        if records.is_open:
            for note in [*records.table.notes, *self._codings()]:
                warnings.warn(note, LatticeMCWarning, stacklevel=1)
            self.check(gradient=False)

    def _codings(self) -> Iterator[str]:
        """Say which word counts as 1, unless anyone would expect it."""
        for name in self.data.names:
            words = self._zero_and_one(name)
            if len(words) == 2 and tuple(map(str.lower, words)) not in EXPECTED_CODINGS:
                yield f'In the column "{name}", "{words[1]}" counts as 1 and "{words[0]}" as 0.'

    def _zero_and_one(self, column: str) -> list[str]:
        return self.data.table.labels(column) or []

    def _parameter_nodes(self, first: int = 0) -> list[Node]:
        """Write the parameters in terms of z, which is the variables from `first` on."""
        return [
            total(variable(first + k) * step for k, step in enumerate(steps)) + centre
            for centre, steps in zip(self.laplace.centre, self.laplace.axes.T.tolist(), strict=True)
        ]

    def _fit(self) -> Laplace:
        def expand(thinning: int, centre: Floats, axes: Floats) -> Expansion:
            found, precision = self._expand(centre, axes, thinning), self._precision / thinning
            return Expansion(
                thinning * (found.energy + precision / 2 * float(centre @ centre)),
                thinning * (found.gradient + precision * axes @ centre),
                thinning * (found.hessian + precision * axes @ axes.T),
            )

        try:
            return laplace.fit(expand, self._start(), self.data.rows)
        except NoPeak as failure:
            raise InputError(self._why_no_peak(failure)) from None

    def _start(self) -> Floats:
        """Check the records, and return where the search for the mode begins."""
        raise NotImplementedError

    def _expand(self, centre: Floats, axes: Floats, thinning: int) -> Expansion:
        raise NotImplementedError

    def _why_no_peak(self, failure: NoPeak) -> str:
        raise NotImplementedError

    def _sums(self, count: int, with_gradient: bool) -> Sums:
        """Return what sums over all records at `count` points."""
        raise NotImplementedError

    def _record_slopes(self, rows: Floats) -> list[Node]:
        raise NotImplementedError

    def _draws(self) -> tuple[Fetch, int]:
        """Return what fetches the things that a subsample draws evenly, and their number."""
        return self.data.take, self.data.rows

    def _subsample(self, *arguments: Any) -> Subsample:
        raise NotImplementedError
