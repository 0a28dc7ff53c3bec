"""The template environment of the report and the live page. Everything is escaped unless marked."""

from functools import cache

import jinja2

from heliotest.io.report import numbers, wording


@cache
def environment(*packages: str) -> jinja2.Environment:
    """A Jinja environment with the report's templates and filters, and those packages' templates."""
    loaders = [jinja2.PackageLoader(package) for package in (*packages, "heliotest.io.report")]
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {
        "raised": numbers.raised,
        "unit": numbers.unit_text,
        "figures": numbers.number,
        "counted": wording.counted,
        "before_and_after": wording.before_and_after,
        "limits": wording.limits,
        "measured": wording.measured,
        "objection": wording.objection,
        "remark": wording.remark,
        "options": wording.options,
    }
    return templates
