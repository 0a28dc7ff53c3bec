"""The type of a JSON object whose keys no schema fixes."""

from typing import Any

Json = dict[str, Any]
