"""Applies a tested or rated collector to another log."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from heliotest import arguments
from heliotest.analysis import log_header
from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import derive
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Finding
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.prediction import prediction
from heliotest.engine.prediction.conditions import capacity_rate, flows
from heliotest.engine.prediction.exhibits import exhibits
from heliotest.engine.results.collector import Collector
from heliotest.engine.results.compare_collectors import Exhibits
from heliotest.engine.results.log_findings import repaired_rows
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json, finite
from heliotest.knowledge.rulebook.files import load_shipped_rules
from heliotest.plans.setup import load_setup
from heliotest.records.collectors import collectors_of
from heliotest.records.compare import write_page
from heliotest.records.replay import by_specimen, diagnosis


def _paired(collectors: Mapping[str, Collector], specimen: str) -> Collector:
    if len(collectors) > 1 and specimen not in collectors:
        raise InputError(
            f"there are several collectors ({', '.join(collectors)}); give one as DIR/ID, "
            "or give the log's specimens the same ids"
        )
    return collectors.get(specimen) or next(iter(collectors.values()))


def _holding(context: Context, collector: Collector) -> Context:
    """With the collector's kind and optics in the specimen's place, as they decide the derived channels."""
    specimen, own = context.specimen, collector.specimen
    fluid = specimen.fluid or context.setup.fluid
    kind = specimen.kind if "kind" in specimen.model_fields_set else own.kind
    if "thermosyphon" in (kind, own.kind):
        raise InputError("a prediction needs a pumped collector, and this is a water heater")
    if kind != own.kind:
        message = f"this setup's kind is '{kind}', and the collector's is '{own.kind}'"
        raise InputError(message, context.setup.document.file)
    if fluid and fluid.is_air and own.kind != "air":
        raise InputError(
            f"the fluid is air, and the collector's kind is '{own.kind}'", context.setup.document.file
        )
    if fluid and fluid.name and not fluid.is_air and own.kind == "air":
        raise InputError(
            f"the fluid is {fluid.name}, and the collector is for air", context.setup.document.file
        )
    changes = {"kind": kind, "concentration_ratio": own.concentration_ratio, "rated": collector.optics}
    setup = context.setup.model_copy()
    vars(setup)["by_id"] = context.setup.by_id | {context.specimen_id: specimen.model_copy(update=changes)}
    return replace(context, setup=setup)


def _summary(found: prediction.Prediction, caveats: list[str], findings: list[Finding]) -> Json:
    collector, specimen = found.collector, found.context.specimen
    return {
        **found.total,
        "ratio_u95": found.ratio_u95,
        "agrees": found.agrees,
        "area": specimen.area,
        "area_basis": specimen.area_basis,
        "collector": {
            "from": collector.label,
            "kind": collector.specimen.kind,
            "test": collector.test,
            "complete": collector.complete,
            "area_basis": collector.specimen.area_basis,
            "parameters": collector.numbers,
        },
        "days": found.days,
        "caveats": caveats,
        "findings": [{"id": f.id, "message": f.message, "channel": f.channel, **f.details} for f in findings],
    }


def _at_the_logs_flow(source: object, collector: Collector, samples: Samples, context: Context) -> Collector:
    """Air collectors have no standard flow, so a rated line on inlet temperature is taken at the log's."""
    if collector.test or collector.specimen.kind != "air":
        return collector
    rate = capacity_rate(samples, context) / prediction.area_scale(collector, context)
    usual = float(np.median(rate[flows(rate)])) if flows(rate).any() else math.inf
    return _paired(collectors_of(source, None, usual), context.specimen_id)


def prediction_with_exhibits(
    collector: object, setup: object, log: object, test: object, html: object
) -> tuple[Json, Exhibits]:
    """`predict`, with the tables and plots that show it."""
    if hasattr(collector, "read"):
        collector = arguments.document(collector, "collector")
    collectors = collectors_of(collector, arguments.optional(arguments.text, test, "test"))
    # Any rule file serves: no test is judged, and only the diagnosis reads the campaigns.
    header, read = log_header(
        load_setup(arguments.document(setup, "setup")),
        arguments.logs(log),
        load_shipped_rules("iso-24194"),
        [],
        [],
    )
    if header.rows or not header.timed:
        raise InputError(
            "a prediction follows a log through time, and this is a table of points; "
            "analyze it, and use 'heliotest compare'",
            header.setup.document.file,
        )
    contexts = {
        name: _holding(header.context(name), _paired(collectors, name)) for name in header.setup.by_id
    }
    campaigns = {
        name: Campaign(context, header.rules, (), read.samples.between, checked=False)
        for name, context in contexts.items()
    }
    events, masks = diagnosis(read.samples, campaigns)
    summaries: dict[str, Json] = {}
    shown: Exhibits = []
    for name, context in contexts.items():
        samples = derive(read.samples, context, masks)
        applied = _at_the_logs_flow(collector, _paired(collectors, name), samples, context)
        found = prediction.predict(applied, samples, context)
        findings = [*repaired_rows(context), *by_specimen(events).get(name, ())]
        caveats = [*found.caveats, *(f"In the log: {finding.message}" for finding in findings)]
        summaries[name] = _summary(found, caveats, findings)
        shown += [replace(e, title=f"{name}: {e.title}") if name else e for e in exhibits(found, caveats)]
    write_page(html, "Prediction", shown, (header.setup.site and header.setup.site.zone) or header.zone)
    return finite(next(iter(summaries.values())) if len(summaries) == 1 else {"specimens": summaries}), shown


def predict(
    collector: arguments.Yaml | arguments.Folder,
    setup: arguments.Yaml,
    log: arguments.Logs,
    *,
    test: str | None = None,
    html: arguments.Location | None = None,
) -> Json:
    """What a tested or rated collector should have given, beside what a log measured.

    Args:
        collector: A record's folder, DIR/ID or a Result; or a setup with `specimen.rated`.
        setup: The log's setup, with its own area, mount and fluid: a path, a dict or an open file.
        log: A path, a glob, an open file, a DataFrame, or a list of these.
        test: The test whose result is applied. By default a finished one comes before an unfinished one.
        html: A file to write the plots and tables to, as a page.

    Returns:
        What `predict --json` prints: `measured` and `predicted` in kWh, their `ratio`, `days` and `caveats`.
        Several specimens come under `specimens`, by id.

    Raises:
        InputError: An argument is wrong, the collector has no curve or an impossible one, or the log lacks
            what the collector needs.
    """
    return prediction_with_exhibits(collector, setup, log, test, html)[0]
