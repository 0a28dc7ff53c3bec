"""Whether a log writes the day, the month or the year first."""

import re

import numpy as np

from heliotest.io.logs import stamps
from heliotest.io.logs.stamps import DAY, Stamps
from heliotest.io.logs.table import Table, Texts, Unsettled
from heliotest.knowledge.arrays import Array
from heliotest.plans.log_format import DATE_ORDERS

_YEARS_APART = 7


def order_in_heading(heading: str) -> str | None:
    hints = {"dmy": r"(dd|tt)[-/.]mm", "mdy": r"mm[-/.]dd[-/.]yy", "ymd": r"(yy|jj)[-/.]mm"}
    return next((order for order, hint in hints.items() if re.search(hint, heading, re.IGNORECASE)), None)


def order_of_files(stamps_of_each: Texts) -> str | None:
    """Files of one day each show their order only together."""
    found = stamps.parse_stamps(stamps_of_each)
    if not (found.style > stamps.YEAR_FIRST).any():
        return None
    days = {order: np.sort(values) for order, values in _possible(found).items()}
    orders = _without_leaps(days)
    return orders[0] if len(orders) == 1 else _by_custom(found, orders) if len(orders) < len(days) else None


def _possible(found: Stamps) -> dict[str, Array]:
    """The days, in each order that makes dates of them."""
    open_rows = found.style > stamps.YEAR_FIRST
    days = {order: found.days(order) for order in ("dmy", "mdy", "ymd")}
    valid = {order: int(np.isfinite(days[order][open_rows]).sum()) for order in days}
    if np.median(found.third[open_rows]) > 99:
        valid["ymd"] = -1
    return {order: days[order] for order in days if valid[order] >= 0.999 * max(valid.values())}


def _without_leaps(days: dict[str, Array]) -> list[str]:
    """The orders in which the next date is not usually a year away, if there are any."""
    jumps = {order: np.abs(np.diff(values[np.isfinite(values)])) for order, values in days.items()}
    near = [order for order, jump in jumps.items() if not jump.any() or np.median(jump[jump > 0]) < 300]
    return near or list(days)


def _by_custom(found: Stamps, orders: list[str]) -> str | None:
    """Dotted dates do not begin with the month, and `10.06.24` is not of 2010."""
    row = np.argmax(found.style > stamps.YEAR_FIRST)
    if found.style[row] == stamps.DOTTED and "dmy" in orders:
        orders = [order for order in orders if order != "mdy"]
    if found.style[row] != stamps.DASHED and found.first[row] < found.third[row] - _YEARS_APART:
        orders = [order for order in orders if order != "ymd"] or orders
    return orders[0] if len(orders) == 1 else None


def date_order(found: Stamps, clock: Array, texts: Texts, table: Table, hint: str | None) -> str | None:
    """The order in which the rows run on. Raises Unsettled if several do."""
    if not (found.style > stamps.YEAR_FIRST).any():
        return None
    days = _possible(found)
    orders = _without_leaps(days)
    if hint in orders:
        return hint
    # Only the right order makes the step across midnight a short one.
    steps = {order: np.abs(np.diff(days[order] * DAY + clock)[np.diff(days[order]) != 0]) for order in orders}
    runs = {order: int(np.sum(steps[order] < DAY)) for order in orders}
    orders = [order for order in orders if runs[order] == max(runs.values())]
    if settled := _by_custom(found, orders):
        return settled
    if all(np.array_equal(days[orders[0]], days[order], equal_nan=True) for order in orders[1:]):
        return None if "ymd" in days else orders[0]
    row = int(np.argmax(np.ptp([np.nan_to_num(days[order]) for order in orders], axis=0) > 0))
    names = {order: name for name, order in DATE_ORDERS.items()}
    readings = [(order, _date_text(days[order][row])) for order in orders if np.isfinite(days[order][row])]
    raise Unsettled(
        "format",
        f"'{texts[row].decode(errors='replace')}' may be {' or '.join(text for _, text in readings)}: "
        f"set log.time.format to {' or '.join(names[order] for order, _ in readings)}",
        int(table.lines[row]),
    )


def _date_text(day: float) -> str:
    date = np.datetime64(int(day), "D").item()
    return f"{date.day} {date:%B %Y} ({date})"
