"""The plots and tables of one system's report."""

import numpy as np

from heliotest.engine.methods.thermosyphon.models import EfficiencyLine, t_critical
from heliotest.engine.outcome import Series

X_AXIS = "X = (tank at start − ambient) / irradiation (K m² day/MJ)"
EFFICIENCY_AXIS = "Daily efficiency"


def line_and_band(
    line: EfficiencyLine, low: float, high: float, label: str, band_label: str, colour: int
) -> list[Series]:
    x = np.linspace(low, high, 41)
    estimates = [line.at(value) for value in x]
    y = [estimate.value for estimate in estimates]
    drawn = [Series(label, x, y, "line", colour=colour)]
    if line.days > 2:
        spread = t_critical(line.days - 2) * np.array([estimate.error for estimate in estimates])
        drawn.append(Series(band_label, x, y, "band", spread, colour))
    return drawn
