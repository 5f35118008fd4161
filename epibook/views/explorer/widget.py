"""The explorer as a Jupyter widget."""

from typing import Any

import anywidget
import traitlets

from ...common.inputs import find
from ...common.outputs import outputs, show
from ...common.printing import Equations
from ...solvers.solution import Solution
from . import page
from .scene import Scene


class Explorer(anywidget.AnyWidget):
    """What `explore` returns.

    The browser solves each move itself, so that a distant kernel (Binder's) adds no delay, and
    reports the settings. Python solves only when `solution` is read. It is displayed as HTML and
    not as a widget's view, which would die with the kernel.
    """

    _esm = page.scripts() + "export default widget;"
    _html = traitlets.Unicode().tag(sync=True)
    _spec = traitlets.Dict().tag(sync=True)
    values = traitlets.Any({}).tag(sync=True)
    active = traitlets.Any(()).tag(sync=True)

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._solved: tuple[Any, Solution] | None = None
        super().__init__(_html=page.frame(), _spec=page.spec(scene))
        self.values, self.active = scene.defaults, tuple(scene.baseline)

    @traitlets.validate("values")
    def _merge(self, proposal: Any) -> Equations:
        return Equations(dict(self.values) | self._scene.checked(proposal["value"], "values"))

    @traitlets.validate("active")
    def _order(self, proposal: Any) -> tuple[str, ...]:
        chosen = {find(u, self._scene.baseline, "control") for u in proposal["value"]}
        return tuple(u.name for u in self._scene.baseline if u in chosen)

    @property
    def solution(self) -> Solution:
        """The solution for the current settings. Assign one to take over its settings."""
        if self._solved is None or self._solved[0] != (self.values, self.active):
            self._solved = (self.values, self.active), self._scene.solve(self.values, self.active)
        return self._solved[1]

    @solution.setter
    def solution(self, best: Solution) -> None:
        if not isinstance(best, Solution):
            raise ValueError("solution must be a result of solve for the same problem.")
        start = {
            x: best[x][0] for x in self._scene.problem.model.states if x in self._scene.defaults
        }
        with self.hold_sync():
            self.values = best.values | start | {"horizon": best.t[-1]}
            self.active = [u for u, (lower, upper) in best.bounds.items() if lower < upper]

    def _repr_html_(self) -> str:
        return page.standalone(self._scene, self._spec, self.values, self.active)

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        return {"text/html": self._repr_html_(), "text/plain": repr(self)}, {}

    def _ipython_display_(self) -> None:
        show(outputs(self._repr_html_(), repr(self), in_one=True))

    def __repr__(self) -> str:
        return f"Explorer of {', '.join(x.name for x in self._scene.sliders)}"
