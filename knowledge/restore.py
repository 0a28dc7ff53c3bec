"""Rebuilds a model from data that a record holds, without running the checks meant for input files.

The release that stored the data accepted it. A check that was tightened since must not lock it away.
"""

import datetime
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from heliotest.knowledge import units
from heliotest.knowledge.schema import In, Model

M = TypeVar("M", bound=Model)
_TRUE = ("true", "t", "yes", "y", "on", "1")


def restore(model: type[M], data: Any) -> M:
    """`data` is a YAML document's, or a `model_dump`. Unknown keys are skipped; absent ones take defaults."""
    values = {}
    for name, field in model.model_fields.items():
        if (key := field.alias if field.alias in data else name) in data:
            values[name] = _converted(data[key], field.annotation, field.metadata)
    return model.model_construct(**values)


def _shape_of(kind: Any) -> type:
    """Whether data of this type is written as a dict, as a list or as one value."""
    origin = get_origin(kind) or kind
    if origin is Annotated:
        return _shape_of(get_args(kind)[0])
    if origin is dict or (isinstance(origin, type) and issubclass(origin, Model)):
        return dict
    return list if origin in (list, tuple) else str


def _converted(value: Any, kind: Any, metadata: Any = ()) -> Any:
    origin, parts = get_origin(kind), get_args(kind)
    if value is None:
        return None
    if origin is Annotated:
        return _converted(value, parts[0], (*metadata, *parts[1:]))
    if origin in (Union, UnionType):
        shape = dict if isinstance(value, dict) else list if isinstance(value, list | tuple) else str
        members = [part for part in parts if part is not NoneType]
        member = next((part for part in members if _shape_of(part) is shape), members[0])
        return _converted(value, member, metadata)
    if origin is dict:
        return {_converted(key, parts[0]): _converted(item, parts[1]) for key, item in value.items()}
    if origin in (list, tuple):
        items = value if isinstance(value, list | tuple) else [value]
        return origin(_converted(item, parts[0]) for item in items)
    if _shape_of(kind) is dict:
        return restore(kind, value)
    return _scalar(value, kind, metadata) if isinstance(value, str) else value


def _scalar(text: str, kind: Any, metadata: Any) -> Any:
    for note in metadata:
        if isinstance(note, In):
            return units.quantity(text, note.unit)
    if kind is bool:
        return text.lower() in _TRUE
    if kind in (float, int):
        return kind(float(text))
    return datetime.date.fromisoformat(text) if kind is datetime.date else text
