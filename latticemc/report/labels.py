"""The words and symbols on figures, as the models declare them."""

from collections.abc import Sequence
from typing import Any

from latticemc.core.checks import is_number
from latticemc.core.model import BETA, TEMPERATURE
from latticemc.results.result import Result
from latticemc.results.summary import Summary, brief, printable

COMMON = {TEMPERATURE: "T", BETA: r"\beta"}


class Labels:
    """For some runs. If their models are of different kinds, only the temperature has a symbol."""

    def __init__(self, runs: Sequence[Result | Summary]) -> None:
        self._runs, self._models = runs, [run.job["model"] for run in runs]
        is_one_kind = len({model.get("kind") for model in self._models}) == 1
        own = runs[0].declaration.symbols if is_one_kind else {}
        self._symbols = {**own, **COMMON} if all(self._models) else {}

    def tex(self, name: str) -> str:
        """Return a key or an estimate for use within mathematics."""
        if not (symbol := self._symbols.get(name)):
            letters = "".join(c if c.isascii() and c.isalnum() else r"\ " for c in name)
            return rf"\mathrm{{{letters}}}"
        is_mean = bool(self._runs) and name in self._runs[0].series
        return rf"\langle {symbol} \rangle" if is_mean else symbol

    def plain(self, name: str) -> str:
        """Label a key, or the single samples of a series."""
        return f"${self._symbols[name]}$" if name in self._symbols else literal(name)

    def estimate(self, name: str) -> str:
        return f"${self.tex(name)}$" if name in self._symbols else literal(name)

    def setting(self, key: str, value: Any) -> str:
        text = f"{value:.6g}" if isinstance(value, float) else literal(brief(value))
        return text if key in ("sampler", "model") else f"{self.plain(key)} = {text}"

    def title(self) -> str:
        """Name the model, and below that the numbers which all runs share."""
        if not (self._models and all(self._models)):
            return literal(
                ", ".join(dict.fromkeys(run.file.name for run in self._runs if run.file))
            )
        names = (run.declaration.title or brief(run.job["model"]["kind"]) for run in self._runs)
        shared = [
            self.setting(key, value)
            for key, value in self._models[0].items()
            if key in self._symbols
            and (is_number(value) or isinstance(value, list))
            and value
            and all(model.get(key) == value for model in self._models)
        ]
        return f"{literal('; '.join(dict.fromkeys(names)))}\n{', '.join(shared)}".strip()


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's name as mathematics."""
    return printable(text).replace("$", r"\$")
