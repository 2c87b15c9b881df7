"""Free particles in a periodic box, whose paths a test can work out for itself."""

import numpy as np

import latticemc as lmc
from molecular.particles.trajectories import H5mdFiles, frame_forms, wrapped


class IdealGas(lmc.Model):
    particles: int = 5
    dimension: int = 2
    box: float = 3.0
    sigma: float = 1.0
    bonds: tuple[tuple[int, int], ...] = ()

    def series(self):
        return ["x"]

    def trajectory(self):
        return frame_forms(self)

    def companions(self):
        return H5mdFiles()


class Diffuse(lmc.Sampler):
    dt: float = 0.25

    def simulation(self, model, chains):
        return Diffusing(model, self.dt, chains)

    def time_per_step(self):
        return self.dt


class Diffusing(lmc.Simulation):
    def __init__(self, model, dt, chains):
        self.box, self.spread, self.keys = model.box, np.sqrt(2 * dt), chains.words(2)
        shape = model.particles, model.dimension
        starts = [chains.generator(k).uniform(0, model.box, shape) for k in range(len(chains))]
        self.position, self.steps = np.array(starts), np.zeros(len(chains), np.int64)

    def advance(self, steps):
        for position, key, done in zip(self.position, self.keys, self.steps, strict=True):
            for step in range(done, done + steps):
                rng = np.random.default_rng([*key, step])
                position += rng.normal(0, self.spread, position.shape)
        self.steps += steps

    def sample(self, block, every):
        for column in block["x"].T:
            self.advance(every)
            column[:] = self.position[:, 0, 0]

    def frame(self):
        return wrapped(self.position, self.box)

    @property
    def state(self):
        return {"position": self.position, "steps": self.steps}

    def restore(self, state):
        self.position[:], self.steps[:] = state["position"], state["steps"]
