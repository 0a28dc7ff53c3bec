"""The template environment of the report and the live page. Everything is escaped unless marked."""

import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from heliotest.io.report import numbers, page_data, wording


class _Compiled(jinja2.FileSystemBytecodeCache):
    """Keeps compiled templates beside Python's own bytecode, where that folder can be written."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        if not sys.dont_write_bytecode:
            with suppress(OSError):
                super().dump_bytecode(bucket)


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
        bytecode_cache=_Compiled(
            str(Path(__file__).with_name("__pycache__")), f"%s.jinja-{jinja2.__version__}"
        ),
    )
    templates.policies |= {"json.dumps_function": page_data.dumps, "json.dumps_kwargs": {}}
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
