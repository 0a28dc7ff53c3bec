"""The time constant's plot and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.methods.time_constant.crossing import value_of
from heliotest.engine.methods.time_constant.fit import StepFit
from heliotest.knowledge import times


@dataclass(frozen=True)
class Group:
    """The trials at one flow, fitted together and each alone."""

    points: Points
    fit: StepFit
    singles: Sequence[StepFit]

    @property
    def flow(self) -> float:
        return float(self.points["flow"].mean())


def of(groups: Sequence[Group], context: Context) -> list[Figure | Table]:
    shown: list[Figure | Table] = [_response(groups[0]), _trials(groups, context.zone)]
    return [*shown, _flows(groups, context.specimen.area)] if len(groups) > 1 else shown


def _response(group: Group) -> Figure:
    fit, series = group.fit, []
    for label, shading in (("Covering", 1), ("Uncovering", 0)):
        if chosen := (group.points["shading"] == shading).nonzero()[0].tolist():
            elapsed = np.concatenate([fit.trials[index].elapsed for index in chosen])
            progress = np.concatenate([fit.progress(index) for index in chosen])
            series.append(Series(label, elapsed, 100 * progress, "cloud"))
    elapsed = np.linspace(0, max(trial.elapsed[-1] for trial in fit.trials), 200)
    series.append(Series("Second order with delay", elapsed, 100 * fit.model.response(elapsed), "line"))
    series.append(Series("First order, same τ", elapsed, -100 * np.expm1(-elapsed / fit.model.tau), "dashed"))
    caption = f"The temperature rise at {group.flow:.3g} kg/s, with the sky's drift taken out."
    return Figure(
        "Response to a step of sunshine", "Time since the step, s", "Share of the step, %", series, caption
    )


def _trials(groups: Sequence[Group], zone: str) -> Table:
    rows: list[list[str | float | None]] = [
        [
            f"{times.local(float(group.points.start[index]), zone):%Y-%m-%d %H:%M:%S}",
            "covering" if group.points["shading"][index] else "uncovering",
            float(group.points["flow"][index]),
            abs(single.step(0)),
            single.read_off(0),
            single.model.tau,
            value_of(single, "tau95"),
            100 * float(group.points["misfit"][index]),
        ]
        for group in groups
        for index, single in enumerate(group.singles)
    ]
    header = ("Step", "Kind", "Flow, kg/s", "Size, K", "τ read off, s", "τ fitted, s", "τ95, s", "Misfit, %")
    return Table("Trials", header, rows, "τ read off is where the measured curve passes 63.2 % of its step.")


def _flows(groups: Sequence[Group], area: float) -> Table:
    names = ("tau", "tau1", "tau2", "delay", "tau_e", "damping", "tau95")
    rows = [
        [group.flow / area, *(value_of(group.fit, name) for name in names)]
        for group in sorted(groups, key=lambda group: -group.flow)
    ]
    header = ("Flow, kg/(s m²)", "τ, s", "τ1, s", "τ2, s", "Delay, s", "τe, s", "Damping", "τ95, s")
    return Table("Time constants by flow", header, rows, "A time constant holds only at its own flow.")
