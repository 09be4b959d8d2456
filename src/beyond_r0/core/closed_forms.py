"""The base of a paper's model, which has closed forms in place of some of the general methods."""

from __future__ import annotations

from typing import Any, Generic, Self, TypeVar

import numpy as np

from . import checks
from .branch import Branch
from .model import Model
from .results import SteadyState
from .system import System

State = TypeVar("State", bound=SteadyState)

_EQUATIONS = ("variables", "stages", "force_of_infection", "equations")
_HOOKS = ("_POPULATION", "_state", "_named")  # these describe the results, and use no formula


class PaperModel(Model, Generic[State]):
    """A `Model` whose closed forms hold for its own equations only.

    So a subclass that rewrites one of the four methods loses them. It gets the general methods
    back, and a sentence if it asks for something that only the paper's formulas can give.
    """

    _TRUSTED = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        paper = next(base for base in cls.__mro__ if PaperModel in base.__bases__)
        if all(getattr(cls, name) is getattr(paper, name) for name in _EQUATIONS):
            return
        kept = {*_EQUATIONS, *paper.__dataclass_fields__, *_HOOKS} - {"MEANINGS"}  # type: ignore[attr-defined]
        for name in {*vars(paper), *vars(PaperModel)} - kept:
            source = next(base for base in cls.__mro__ if name in vars(base))
            if name.startswith("__") or source not in (paper, PaperModel):
                continue
            if hasattr(Model, name):
                setattr(cls, name, next(vars(b)[name] for b in Model.__mro__ if name in vars(b)))
            elif not name.startswith("_"):
                setattr(cls, name, _withdrawn(paper.__name__, name))

    @property
    def disease_free(self) -> State:
        """The steady state without the disease."""
        state: State = self._state(self._balance.disease_free)
        return state

    def _steady(self, force: float, *unknowns: float, at_fold: bool = False) -> State:
        """The state with these variables and inflows, which a closed form has given."""
        state: State = self._state(np.array([*unknowns, force, 1.0]), at_fold)
        return state

    def _varied(self, name: str, value: float) -> Self:
        """A quick copy with another value of a field on which nothing remembered depends."""
        other = object.__new__(type(self))
        vars(other).update(vars(self) | {name: value})
        other._adopt(System(other, self._balance.system, same_stages=True))
        return other

    def _general_branch(
        self, name: str, between: tuple[float, float], points: int, **other_limit: object
    ) -> Branch:
        for limit in checks.given(**other_limit):
            raise ValueError(f"{limit} and between both set the range; give only one of them")
        return Model.branch(self, name, between=between, points=points)

    @staticmethod
    def _check_explicit(name: str, *explicit: str) -> None:
        """Refuse a field along which the paper has no explicit branch."""
        if name not in explicit:
            raise ValueError(
                f"the parameter must be {' or '.join(map(repr, explicit))}, got {name!r}; "
                "for another field give its range, as in between=(1, 9)"
            )


def _withdrawn(paper: str, name: str) -> property:
    def refuse(model: Model) -> None:
        raise AttributeError(
            f"{name} is a closed form for the equations of {paper}, which "
            f"{type(model).__name__} has changed; use R0, endemic_states() or branch()"
        )

    return property(refuse)
