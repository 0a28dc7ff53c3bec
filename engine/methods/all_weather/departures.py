"""What the fitted model tells of another test's steady points: their angle, diffuse light and stored heat."""

import numpy as np

from heliotest.engine.fit import Departures
from heliotest.engine.methods.all_weather.estimation import NUDGE, Solution
from heliotest.engine.methods.all_weather.model import modifier, simulate_outlet
from heliotest.engine.methods.all_weather.priors import parameters_at
from heliotest.engine.methods.shared.outlet_fit import Trace
from heliotest.knowledge.arrays import Array

_BEYOND_B0 = ("shoulder", "grazing", "frame")
_COVERAGE = 2.0  # standard deviations in a 95 % half-width


def departures(solution: Solution, start: Array, end: Array) -> Departures | None:
    """None unless the model has run through every period."""
    trace = solution.trace
    first, last = (np.searchsorted(trace.time, edge, side="right") for edge in (start, end))
    if not np.all(last > first):
        return None

    def means(column: Array) -> Array:
        total = np.append(0.0, np.cumsum(column))
        return np.asarray((total[last] - total[first]) / (last - first))

    held = {name: means(column) for name, column in trace.columns.items() if name != "outlet"}
    beam, every = held["irradiance"] - held["diffuse"], np.ones(len(end), bool)
    if not np.all(beam > 0):
        return None
    at_rest = simulate_outlet(solution.parameters, Trace(end, held, every, every, trace.day[first]))
    running = means(trace["capacity_rate"] * (solution.outlet - trace["inlet"]))

    def beam_modifier(position: Array) -> Array:
        own = modifier(parameters_at(solution.priors, position), trace.columns)
        # For tubes, the model's beam already holds the modifier along them.
        return means(own * trace["beam"]) / beam

    fitted, position = beam_modifier(solution.position), _simplest(solution)
    nudged = solution.position + NUDGE * np.eye(len(position))
    slopes = np.array([beam_modifier(one) - fitted for one in nudged]) / NUDGE
    kd = list(solution.priors).index("kd")
    return Departures(
        beam_modifier(position),
        _COVERAGE * np.sqrt(np.sum(slopes * (solution.covariance @ slopes), axis=0)),
        parameters_at(solution.priors, position)["kd"],
        _COVERAGE * solution.priors["kd"].spread * float(np.sqrt(solution.covariance[kd, kd])),
        held["capacity_rate"] * (at_rest - held["inlet"]) - running,
    )


def _simplest(solution: Solution) -> Array:
    """The fit's position, or that with a plain b0 form if the samples make this the likelier one.

    A mount that never faces the sun cannot see a frame's shade near the normal, and the prior then assumes
    one. That is right only for a collector which shows its glass and frame at the wider angles too.
    """
    priors = solution.priors
    own = [place for place, name in enumerate(priors) if name in _BEYOND_B0]
    if not own:
        return solution.position
    absent = np.array([-prior.typical / prior.spread for name, prior in priors.items() if name in _BEYOND_B0])
    covariance, gap = solution.covariance[np.ix_(own, own)], absent - solution.position[own]
    pull = np.linalg.solve(covariance, gap)
    # Savage and Dickey's ratio: the density at the plain form after the fit, over that before it.
    favoured = absent @ absent - gap @ pull - np.linalg.slogdet(covariance)[1] > 0
    return np.asarray(
        solution.position + solution.covariance[:, own] @ pull if favoured else solution.position
    )
