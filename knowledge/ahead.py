"""Lets a second core prepare the next block while this one is in use."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def ahead(items: Iterable[T]) -> Iterator[T]:
    """The same items and errors in the same order. From the second on, a thread makes them one step early.

    It pays where making them needs no interpreter, as with files and numpy. None may not be an item.
    """
    rest = iter(items)
    item = next(rest, None)
    with ThreadPoolExecutor(1) as pool:
        while item is not None:
            coming = pool.submit(next, rest, None)
            yield item
            item = coming.result()
