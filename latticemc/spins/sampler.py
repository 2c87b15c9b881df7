"""What all samplers of spin models share."""

from latticemc.engine.simulation import Model, Sampler
from latticemc.errors import InputError
from latticemc.spins.models import SpinModel


def spin_model(model: Model) -> SpinModel:
    if not isinstance(model, SpinModel):
        raise InputError(f'This sampler is for spin models, and "{model.kind}" is not one.')
    return model


class SpinSampler(Sampler):
    def check(self, model: Model) -> None:
        spin_model(model).kt()

    def cautions(self, model: Model) -> list[str]:
        return spin_model(model).cautions()
