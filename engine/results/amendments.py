"""Exclusions, corrections and an exported log's origin, as results.json lists them."""

from heliotest.engine.data.context import Context
from heliotest.engine.data.corrections import Correction
from heliotest.engine.data.events import Mask
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.results.types import Amendments, Remark
from heliotest.knowledge import times


def exclusion_message(mask: Mask, context: Context) -> str:
    start, end = (
        times.iso(time, context.zone) if context.timed else f"row {time:.0f}"
        for time in (mask.start, mask.end)
    )
    return f"{start} to {end} excluded by {mask.by}: {mask.reason}"


def correction_message(correction: Correction) -> str:
    return f"{correction.what}; corrected by {correction.by}: {correction.reason}"


def own_corrections(context: Context) -> list[Correction]:
    return [correction for correction in context.corrections if context.specimen_id in correction.specimens]


def amendment_deviations(campaign: Campaign) -> list[Remark]:
    """Those that an exported log brought along, then the record's own."""
    context = campaign.context
    origin, specimen = context.setup.origin, context.specimen_id
    listed = [(str(change.id), change.message) for change in (origin.changes_of(specimen) if origin else ())]
    listed += [
        ("exclusion", exclusion_message(mask, context))
        for mask in campaign.masks
        if mask.kind == "exclusion" and mask.specimen in (None, specimen)
    ]
    listed += [("correction", correction_message(correction)) for correction in own_corrections(context)]
    return [{"id": kind, "test": None, "message": message} for kind, message in listed]


def amendment_keys(context: Context) -> Amendments:
    """`corrections` and `origin`, where there are any."""
    keys: Amendments = {}
    if corrections := own_corrections(context):
        keys["corrections"] = [
            {
                "what": correction.what,
                "by": correction.by,
                "reason": correction.reason,
                "date": times.iso(int(correction.added), context.zone),
                "values": correction.values.get(context.specimen_id, []),
                "cautions": correction.cautions,
            }
            for correction in corrections
        ]
    if origin := context.setup.origin:
        keys["origin"] = {"record": origin.record, "source": origin.source}
    return keys
