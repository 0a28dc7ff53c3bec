"""Reference functions of thermocouples (ITS-90, NIST Monograph 175) and platinum sensors (IEC 60751)."""

import math
from collections.abc import Callable

# Coefficients of t, t^2, ... (t in C) that give mV. Each type has one set below 0 C and one above.
_J = (5.0381187815e-2, 3.0475836930e-5, -8.5681065720e-8, 1.3228195295e-10, -1.7052958337e-13,
      2.0948090697e-16, -1.2538395336e-19, 1.5631725697e-23)  # fmt: skip
_THERMOCOUPLES = {
    "E": (
        (5.8665508708e-2, 4.5410977124e-5, -7.7998048686e-7, -2.5800160843e-8, -5.9452583057e-10,
         -9.3214058667e-12, -1.0287605534e-13, -8.0370123621e-16, -4.3979497391e-18, -1.6414776355e-20,
         -3.9673619516e-23, -5.5827328721e-26, -3.4657842013e-29),
        (5.8665508710e-2, 4.5032275582e-5, 2.8908407212e-8, -3.3056896652e-10, 6.5024403270e-13,
         -1.9197495504e-16, -1.2536600497e-18, 2.1489217569e-21, -1.4388041782e-24, 3.5960899481e-28),
    ),
    "J": (_J, _J),
    "K": (
        (3.9450128025e-2, 2.3622373598e-5, -3.2858906784e-7, -4.9904828777e-9, -6.7509059173e-11,
         -5.7410327428e-13, -3.1088872894e-15, -1.0451609365e-17, -1.9889266878e-20, -1.6322697486e-23),
        (3.8921204975e-2, 1.8558770032e-5, -9.9457592874e-8, 3.1840945719e-10, -5.6072844889e-13,
         5.6075059059e-16, -3.2020720003e-19, 9.7151147152e-23, -1.2104721275e-26),
    ),
    "T": (
        (3.8748106364e-2, 4.4194434347e-5, 1.1844323105e-7, 2.0032973554e-8, 9.0138019559e-10,
         2.2651156593e-11, 3.6071154205e-13, 3.8493939883e-15, 2.8213521925e-17, 1.4251594779e-19,
         4.8768662286e-22, 1.0795539270e-24, 1.3945027062e-27, 7.9795153927e-31),
        (3.8748106364e-2, 3.3292227880e-5, 2.0618243404e-7, -2.1882256846e-9, 1.0996880928e-11,
         -3.0815758772e-14, 4.5479135290e-17, -2.7512901673e-20),
    ),
}  # fmt: skip
SPAN = (-100.0, 400.0)  # C; all four types and platinum are defined here, and no collector leaves it


def thermocouple_voltage(kind: str, celsius: float) -> float:
    """The voltage (V) of a thermocouple of type E, J, K or T against a junction at 0 C."""
    millivolts = 0.0
    for coefficient in reversed(_THERMOCOUPLES[kind][celsius > 0]):
        millivolts = (millivolts + coefficient) * celsius
    if kind == "K" and celsius > 0:
        millivolts += -1.7600413686e-2 + 0.1185976 * math.exp(-1.183432e-4 * (celsius - 126.9686) ** 2)
    return millivolts / 1000


def thermocouple_temperature(kind: str, volts: float, reference: float) -> float:
    """The hot junction's temperature (C), with the cold one at `reference` (C); NaN outside `SPAN`."""
    if not SPAN[0] <= reference <= SPAN[1]:
        return math.nan
    return _invert(lambda t: thermocouple_voltage(kind, t), volts + thermocouple_voltage(kind, reference))


def platinum_ratio(celsius: float) -> float:
    """A platinum sensor's resistance at `celsius` over that at 0 C (Callendar-Van Dusen, IEC 60751).

    `1 + A t + B t^2`, plus `C (t - 100) t^3` below 0 C. It holds from -200 to 850 C.
    """
    ratio = 1 + 3.9083e-3 * celsius - 5.775e-7 * celsius**2
    return ratio - 4.183e-12 * (celsius - 100) * celsius**3 if celsius < 0 else ratio


def platinum_temperature(ratio: float) -> float:
    """The inverse of `platinum_ratio`; NaN outside `SPAN`."""
    return _invert(platinum_ratio, ratio)


def _invert(curve: Callable[[float], float], target: float) -> float:
    if not curve(SPAN[0] - 1e-6) <= target <= curve(SPAN[1]):
        return math.nan
    celsius = 50.0
    for _ in range(20):  # Newton's method; the curves are nearly straight
        value = curve(celsius)
        step = (target - value) * 1e-3 / (curve(celsius + 1e-3) - value)
        celsius += step
        if abs(step) < 1e-7:
            break
    return celsius
