"""One sentence on what a running rig is doing, and why no point is being taken. `status` prints it too."""

import math
import re
from collections.abc import Sequence

from heliotest.engine.data.events import Event
from heliotest.engine.judging.answering import Answering
from heliotest.engine.sequencing.sequencer import FINISHED, RESTING, SAFE
from heliotest.engine.station.alerts import Alerts
from heliotest.io.report import numbers, wording
from heliotest.io.watch.moment import Moment
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.rulebook.compiler import Criterion
from heliotest.knowledge.rulebook.decisions import Check

_MOST_REASONS = 2
_NAMES = {
    "ambient": "air temperature",
    "diffuse-fraction": "diffuse share of the light",
    "incidence": "angle of incidence",
    "along-tubes": "sun's angle along the tubes",
    "across-tubes": "sun's angle across the tubes",
    "one-axis": "angle off the axis",
    "mount-steady": "angle varies by",
    "mean-steady": "fluid temperature drifts by",
    "warmed-up": "temperature rise drifts by",
    "outlet-drift": "outlet drifts by",
    "absorber-steady": "absorber drifts by",
    "absorber-hot": "absorber above the air by",
    "inlet-near-ambient": "inlet off the air temperature by",
    "fluid-temperature": "fluid off the test's temperature by",
    "drop": "pressure drop",
    "drop-positive": "pressure drop",
    "light-even": "light uneven by",
    "no-flow": "flow",
    "possible-light": "irradiance",
    "data-complete": "missing readings",
    "sampling": "time between samples",
    "sample-count": "number of samples",
}
"""What a rule measures, where its id does not say so."""
_BY_MEASURE = {
    "sd(inlet - ambient)": "inlet minus air temperature varies by",
    "- target-angle": "sun off the test angle by",
}
"""The same, where a standard gives a usual id to another measure."""
_DOING = {
    "conditioning": "Bringing the inlet to {inlet}",
    "waiting for sun": "Waiting for sun",
    "settling": "Settling at {inlet}",
    "stepping": "Following a step in the light",
    "measuring": "Measuring at {inlet}",
}
"""States of a task that has an inlet temperature. All others go by their own names."""


def _name(rule: str) -> str:
    if rule in _NAMES:
        return _NAMES[rule]
    subject, _, kind = rule.rpartition("-")
    if kind in ("floor", "ceiling"):
        return _name(subject)
    return f"{_name(subject)} varies by" if kind == "steady" else rule.replace("-", " ")


def _objection(check: Check, criterion: Criterion) -> str:
    """As "wind 6.1 m/s, limit 4.5"."""
    name, low = _name(criterion.rule), check.min is not None and check.measured < check.min
    limit = check.min if low else check.max
    if check.outcome == "unknown" or limit is None:
        return f"{re.sub(r'( varies| drifts)? by$', '', name)} unknown"
    if criterion.rule == "unshaded":
        return "the collector is shaded"
    name = next((own for part, own in _BY_MEASURE.items() if part in str(criterion.spec.measure)), name)
    # Rounding must not make the measure look like its limit.
    digits = next(
        (n for n in range(3, 10) if numbers.number(check.measured, n) != numbers.number(limit, n)), 10
    )
    measured = f"{numbers.number(check.measured, digits)} {numbers.unit_text(check.unit)}".strip()
    return f"{name} {measured}, {'lower limit' if low else 'limit'} {numbers.number(limit, digits)}"


def _awake_since(events: Sequence[Event], specimen: str) -> float:
    """When the run last began to sample at its full rate: at its start, or after a rest."""
    since, resting = -math.inf, False
    for event in events:
        if event.kind == "run" and event.data.get("started"):
            since = event.time
        elif event.kind == "state" and event.specimen == specimen:
            since = event.time if resting else since
            resting = event.message in (RESTING, FINISHED)
    return since


def is_filling(moment: Moment, specimen: str, test: str) -> bool:
    """Whether the last window reaches back to before the rig woke, so that readings are bound to lack."""
    campaign = moment.campaigns[specimen]
    latest, rules = campaign.judges[test].latest, campaign.window_rules(test)
    if moment.status != "running" or rules.spec.kind == "event":
        return False
    if latest is None:
        return True
    reach = rules.reach(campaign.learned_parameters)
    return not latest.decision.accepted and latest.end - reach < _awake_since(moment.events, specimen)


def _is_about_sampling(criterion: Criterion) -> bool:
    return any(node.name in ("missing", "interval", "count") for node in criterion.measure.walk())


def _why(moment: Moment, specimen: str, test: str, step: str) -> str:
    campaign = moment.campaigns[specimen]
    judge, rules = campaign.judges[test], campaign.window_rules(test)
    so_far = f"{wording.counted(judge.count, 'point')} so far"
    if rules.spec.kind == "event":
        return f"this test is judged when each trial or day ends ({so_far})"
    latest, judgement, filling = judge.latest, judge.explain_latest(), is_filling(moment, specimen, test)
    reasons = []
    if latest and judgement and moment.last.time[-1] < latest.end + Answering.of(rules).lasts:
        if latest.decision.accepted:
            why = "the next point waits for that" if step == "conditioning" else "every rule is met"
            return f"{why} ({so_far})"
        criteria = {criterion.id: criterion for criterion in rules.book.criteria}
        checks = sorted(judgement.checks, key=lambda check: check.outcome != "fail")
        reasons = [
            _objection(check, criteria[check.id])
            for check in checks
            if check.id in latest.decision.blockers
            and not (filling and (check.outcome == "unknown" or _is_about_sampling(criteria[check.id])))
        ]
        if not reasons and not filling:
            reasons = [f"the rule '{rule}' is not met" for rule in latest.decision.blockers]
    minutes = math.ceil(rules.reach(campaign.learned_parameters) / 60)
    if not reasons:
        return f"no point yet, as one needs {minutes} min of readings"
    reasons = list(dict.fromkeys(reasons))
    more = f" (and {len(reasons) - _MOST_REASONS} more)" if len(reasons) > _MOST_REASONS else ""
    return f"no point from the last {minutes} min: {'; '.join(reasons[:_MOST_REASONS])}{more}"


def _at_work(moment: Moment, specimen: str, state: Event, task: Json) -> str:
    campaign = moment.campaigns[specimen]
    named, _, step = state.message.rpartition(": ")
    test = next((name for name in campaign.tests if name in (named, task.get("test"))), campaign.tests[0])
    doing = step[:1].upper() + step[1:]
    if step in _DOING and isinstance(inlet := task.get("inlet"), int | float):
        doing = _DOING[step].format(inlet=f"{inlet:.0f} °C")
    if len(campaign.tests) > 1:
        doing += f" ({test.replace('-', ' ')})"
    return f"{doing}; {_why(moment, specimen, test, step)}"


def _sentence(moment: Moment, specimen: str, alerts: Alerts) -> str:
    own = [event for event in moment.events if event.specimen == specimen]
    state = next((event for event in reversed(own) if event.kind == "state"), None)
    task: Json = next((event.data["task"] for event in reversed(own) if "task" in event.data), {})
    open_alerts = [alert for alert in alerts.open() if alert.specimen in ("", specimen)]
    if moment.silence:
        return "No point is being taken: samples have stopped coming"
    if state and state.message.startswith(SAFE):
        halted = "Halted, with the safe state NOT CONFIRMED" if alerts.unconfirmed else "Halted by an alarm"
        cause = next((alert.message for alert in open_alerts if alert.kind == "alarm"), "")
        return f"{halted}, so no point is being taken{': ' if cause else ''}{cause}"
    if prompt := next((alert for alert in open_alerts if alert.kind == "prompt"), None):
        return f"Waiting for the operator: {prompt.message}"
    if not len(moment.last):
        return "Starting up; waiting for the first readings"
    if state is None:
        return "Starting up; choosing what to measure first"
    if state.message == FINISHED:
        return "Done: nothing is left to measure"
    if state.message == RESTING:
        label = str(task.get("label", RESTING))
        return ": ".join(filter(None, (label[:1].upper() + label[1:], task.get("reason"))))
    return _at_work(moment, specimen, state, task)


def sentences(moment: Moment) -> dict[str, str]:
    """By specimen id; none unless the run is going."""
    if moment.status != "running":
        return {}
    alerts = Alerts(moment.events)
    return {name: f"{_sentence(moment, name, alerts).rstrip('.')}." for name in moment.campaigns}
