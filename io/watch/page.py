"""The live page."""

import math
from collections.abc import Sequence
from typing import Any

from heliotest.engine.data.events import Event
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.methods import TESTS
from heliotest.engine.results.assessment import plain
from heliotest.engine.station.alerts import UNSAFE, UNWATCHED, Alerts
from heliotest.io.report import exhibits, numbers, wording
from heliotest.io.report.templating import environment
from heliotest.io.watch.moment import Moment
from heliotest.io.watch.sentence import is_filling, sentences
from heliotest.knowledge import channels
from heliotest.knowledge.rulebook.decisions import Check
from heliotest.knowledge.times import duration_text, local

_RECENT_EVENTS = 12
_DECIMALS = {"C": 2, "K": 2, "W/m2": 0, "W": 0, "m/s": 1, "deg": 1, "%": 0, "Pa": 0}
_DERIVED_SHOWN = ("temperature_rise", "tank", "flow", "power", "incidence")


def _readings(campaign: Campaign, last: Samples) -> list[dict[str, str]]:
    context = campaign.context
    given = last.of_specimen(context.specimen_id, context.position)
    if not len(given):
        return []
    derived = campaign.derived(last)
    shown = []
    for key in dict.fromkeys((*given.channels, *(name for name in _DERIVED_SHOWN if name in derived))):
        name = channels.name_of(key)
        if name in channels.UNITS and name not in ("segment", "idle") and not name.startswith("volume_flow"):
            # A filtered flow dies away without reaching zero, and would read 1e-207.
            value, unit = round(float(derived.get(key)[-1]), 9), channels.UNITS[name]
            text = numbers.fixed(value, _DECIMALS[unit]) if unit in _DECIMALS else numbers.number(value)
            if name in channels.FLAGS and math.isfinite(value):
                text = "yes" if value else "no"
            shown.append({"name": key.replace("_", " "), "text": text, "unit": unit})
    return shown


def _light(check: Check, required: bool, says: str) -> dict[str, Any]:
    unit = numbers.unit_text("K" if check.unit == "C" else check.unit)
    known = math.isfinite(check.margin) and check.outcome != "waived"
    margin = f"{'+' if check.margin > 0 else ''}{numbers.number(check.margin, 2)} {unit}" if known else ""
    share = min(1.0, max(0.0, check.measured / check.min)) if check.min and known else None
    return {**plain(check), "margin": margin, "required": required, "share": share, "says": says}


def _test(campaign: Campaign, test: str, zone: str) -> dict[str, Any]:
    judge, window_rules = campaign.judges[test], campaign.window_rules(test)
    latest, judgement = judge.latest, judge.explain_latest()
    # Its precision counts method95, and its curve is what a visitor comes for: both need the full fit.
    in_full = TESTS[test].self_planned
    fit, review = (
        campaign.conclude(test) if in_full else (campaign.estimate(test), campaign.completeness(test))
    )
    labels = {c.id for c in window_rules.book.criteria if not c.spec.required}
    says = {c.id: c.says for c in window_rules.book.criteria}
    demands = {c.id: c.says for c in window_rules.campaign_book.criteria if c.spec.required}
    progress = [
        _light(check, True, demands[check.id])
        for check in review.judgement.checks
        if check.id in demands and (check.min != 0 or check.max is not None)
    ]
    shares = [need["share"] or 0.0 for need in progress if need["min"]]
    lights = [
        _light(check, check.id not in labels, says.get(check.id, ""))
        for check in (judgement.checks if judgement else ())
    ]
    values = [
        numbers.estimate(plain(value))
        | {"name": name, "label": value.label, "unit": value.unit, "note": value.note}
        for name, value in fit.values.items()
        if name in fit.headline and numbers.is_known(value.value)
    ]
    return {
        "title": window_rules.method.title,
        "points": judge.count,
        "complete": review.complete,
        "progress": progress,
        "share": 1.0 if review.complete else min(0.95, sum(shares) / max(len(shares), 1)),
        "estimates": values,
        "powers": wording.powers(plain(fit.extras)) if in_full else "",
        "shown": exhibits.show(fit.exhibits[:1] if fit.extras.get("curve") else (), zone),
        "window": latest and wording.period(latest.start, latest.end, zone, campaign.context.timed),
        "decision": latest and latest.decision,
        "lights": sorted(
            lights, key=lambda light: not (light["required"] and light["outcome"] in ("fail", "unknown"))
        ),
    }


def _specimen(name: str, campaign: Campaign, moment: Moment) -> dict[str, Any]:
    newest = {event.kind: event for event in moment.events if event.specimen == name}
    return {
        "id": name,
        "title": ": ".join(filter(None, (name, campaign.context.specimen.name))),
        "state": newest.get("state"),
        "decision": newest.get("decision"),
        "readings": _readings(campaign, moment.last),
        "tests": [
            _test(campaign, test, moment.zone) | {"filling": is_filling(moment, name, test)}
            for test in campaign.tests
        ],
        "beside": [
            _test(own, test, moment.zone) for own in moment.beside.get(name, ()) for test in own.tests
        ],
    }


def _rig_warning(moment: Moment, alerts: Alerts) -> str | None:
    """Why the rig may not be safe, if no open alarm says so in those words."""
    if any(UNSAFE in alert.message for alert in alerts.open()):
        return None
    if (
        moment.has_instruments
        and moment.status != "running"
        and not (alerts.left_safe or alerts.left_to_operator)
    ):
        return UNWATCHED
    return f"{UNSAFE}: an output does not follow" if alerts.unconfirmed else None


def render(moment: Moment, links: Sequence[tuple[str, str]] = ()) -> str:
    """The page. `links` are the texts and addresses of the pages around it."""
    alerts = Alerts(moment.events)
    shown, warning = alerts.open(), _rig_warning(moment, alerts)
    unconfirmed = bool(warning) or alerts.unconfirmed
    if warning:
        shown.insert(0, Event(math.nan, "alarm", warning))
    template = environment("heliotest.io.watch").get_template("live.html")
    return template.render(
        moment=moment,
        links=links,
        sentences=sentences(moment),
        simulated=any(campaign.context.simulated for campaign in moment.campaigns.values()),
        last=float(moment.last.time[-1]) if len(moment.last) else None,
        alerts=shown,
        advice=alerts.advice() if moment.status == "running" else [],
        unconfirmed=unconfirmed,
        state_text=alerts.state_text,
        left_safe=moment.has_instruments and alerts.left_safe and not unconfirmed,
        old=moment.status != "running" or bool(moment.silence),
        silence=duration_text(round(moment.silence)),
        specimens=[_specimen(name, campaign, moment) for name, campaign in moment.campaigns.items()],
        recent=[event for event in moment.events if event.kind != "advice"][-_RECENT_EVENTS:][::-1],
        clock=lambda time, form="%H:%M:%S": f"{local(time, moment.zone):{form}}",
        trouble=None,
    )


def render_trouble(message: str) -> str:
    """The page while the record cannot be read."""
    return environment("heliotest.io.watch").get_template("live.html").render(trouble=message)
