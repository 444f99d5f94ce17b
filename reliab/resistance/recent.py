"""The resistances that were last asked for. A `Conditional` asks for each again at every step of a solver."""

from collections.abc import Callable, Hashable

from reliab.probability import Variable

_MOST_KEPT = 40  # a `Conditional` takes up to 32 points one by one, and a column takes 1 to 4 MB


class Recent:
    """Of single members of one run."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Variable] = {}

    def get(self, member: Hashable, compute: Callable[[], Variable]) -> Variable:
        kept = dict(self._kept)  # a new one each time, since solvers ask from several threads
        kept[member] = variable = kept.pop(member, None) or compute()
        self._kept = dict(list(kept.items())[-_MOST_KEPT:])
        return variable
