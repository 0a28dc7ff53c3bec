"""Whether a log writes the day, the month or the year first."""

import re

import numpy as np

from heliotest.io.logs import stamps
from heliotest.io.logs.stamps import DAY, Stamps
from heliotest.io.logs.table import Table, Texts, Unsettled
from heliotest.knowledge.arrays import Array
from heliotest.plans.log_format import DATE_ORDERS


def order_in_heading(heading: str) -> str | None:
    hints = {"dmy": r"(dd|tt)[-/.]mm", "mdy": r"mm[-/.]dd[-/.]yy", "ymd": r"(yy|jj)[-/.]mm"}
    return next((order for order, hint in hints.items() if re.search(hint, heading, re.IGNORECASE)), None)


def date_order(found: Stamps, clock: Array, texts: Texts, table: Table, hint: str | None) -> str | None:
    open_rows = found.style > stamps.YEAR_FIRST
    if not open_rows.any():
        return None
    style = np.bincount(found.style[open_rows]).argmax()
    days = {order: found.days(order) for order in ("dmy", "mdy", "ymd")}
    valid = {order: int(np.isfinite(days[order][open_rows]).sum()) for order in days}
    if np.median(found.third[open_rows]) > 99:
        valid["ymd"] = 0
    orders = [order for order in days if valid[order] >= 0.999 * max(valid.values())]
    if hint in orders:
        return hint
    if style == stamps.DOTTED and "dmy" in orders:
        return "dmy"
    if style != stamps.DASHED:
        orders = [order for order in orders if order != "ymd"] or orders
    if len(orders) == 1:
        return orders[0]
    if all(np.array_equal(days[orders[0]], days[order], equal_nan=True) for order in orders[1:]):
        return None if valid["ymd"] else orders[0]
    # Only the right order makes the step across midnight a short one.
    steps = {order: np.abs(np.diff(days[order] * DAY + clock)[np.diff(days[order]) != 0]) for order in orders}
    unbroken = [order for order in orders if (steps[order] < DAY).any()]
    if len(unbroken) == 1:
        return unbroken[0]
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
