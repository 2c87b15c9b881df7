"""Finding models and samplers by kind. Packages, this one included, add theirs as entry points."""

from collections.abc import Iterable, Mapping
from importlib.metadata import EntryPoint
from typing import Any, Generic, TypeVar

from latticemc.core import kinds
from latticemc.core.checks import canonical
from latticemc.core.model import Model
from latticemc.core.parameters import ParameterError, Parameters, shown, suggestion
from latticemc.core.sampler import Sampler
from latticemc.errors import InputError

P = TypeVar("P", bound=Parameters)


class Registry(Generic[P]):
    def __init__(self, noun: str, base: type[P]) -> None:
        self.noun, self.group, self._base = noun, f"latticemc.{noun}s", base
        self._loaded: dict[str, type[P]] = {}

    def kinds(self) -> list[str]:
        return list(kinds.entries(self.group))

    def knows(self, kind: Any) -> bool:
        return self._entry(kind) is not None

    def unknown(self, stored: Iterable[Mapping[str, Any]], is_format_1: bool) -> list[str]:
        """Name the stored tables whose class is not registered, though a namesake may be."""
        return [
            f'{self.noun} "{table.get("kind")}"'
            for table in stored
            if not self._has(table, is_format_1)
        ]

    def find(self, kind: Any) -> type[P]:
        if (entry := self._entry(kind)) is None:
            hint = suggestion(canonical(kind) if isinstance(kind, str) else "", self.kinds())
            raise ParameterError(f"The {self.noun}", f"kind {shown(kind)} is not known. {hint}")
        if entry.value not in self._loaded:
            self._loaded[entry.value] = self._load(entry)
        return self._loaded[entry.value]

    def build(self, table: Mapping[str, Any]) -> P:
        """Make an object from a table with its kind and its keys."""
        values = dict(table)
        if "kind" not in values:
            hint = suggestion("", self.kinds())
            raise ParameterError(f"The {self.noun}", f'needs the key "kind". {hint}')
        return self.find(values.pop("kind"))(**values)

    def make(self, given: Any) -> P | None:
        """Take an object, a table, or a kind that needs no keys. Return None for anything else."""
        if isinstance(given, str | Mapping):
            return self.build({"kind": given} if isinstance(given, str) else given)
        return given if isinstance(given, self._base) else None

    def _has(self, table: Mapping[str, Any], is_format_1: bool) -> bool:
        """Another release of a class may have more keys or fewer, but not both."""
        entry = self._entry(kind := table.get("kind"))
        if entry is None or (is_format_1 and kinds.is_newer(entry)):
            return False
        ours, theirs = set(self.find(kind).model_fields), table.keys() - {"kind", "repeat"}
        return ours <= theirs or theirs <= ours

    def _entry(self, kind: Any) -> EntryPoint | None:
        name = kinds.resolve(self.group, kind) if isinstance(kind, str) else None
        return kinds.entries(self.group)[name] if name else None

    def _load(self, entry: EntryPoint) -> type[P]:
        failure = f'Cannot load "{entry.name}" from {entry.value}'
        try:
            found = entry.load()
        except (ImportError, AttributeError) as error:
            raise InputError(f"{failure}: {error}.") from error
        if not (isinstance(found, type) and issubclass(found, self._base)):
            raise InputError(f"{failure}: it is not a subclass of latticemc.{self._base.__name__}.")
        return found


MODELS = Registry("model", Model)
SAMPLERS = Registry("sampler", Sampler)
