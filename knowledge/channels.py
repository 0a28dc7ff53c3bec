"""The channels and their units.

A key is a channel's name, with a specimen before it (`A.tank`), a probe after it (`tank:2`), or `@raw`.
"""

RAW = "@raw"

MEASURED: dict[str, str] = {
    **dict.fromkeys(("inlet", "outlet", "mean", "ambient", "bath", "tank", "absorber"), "C"),
    "temperature_rise": "K",
    "flow": "kg/s",
    "power": "W",
    **dict.fromkeys(("irradiance", "beam", "diffuse", "longwave", "dni", "ghi"), "W/m2"),
    "wind": "m/s",
    **dict.fromkeys(("wind_direction", "incidence", "longitudinal", "transversal", "rotation"), "deg"),
    "humidity": "%",
    **dict.fromkeys(("pressure", "pressure_drop"), "Pa"),
    **dict.fromkeys(("shaded", "mixing", "isolated", "segment", "idle"), "1"),
}
"""What a rig or a log of samples may give. `segment` counts restarts; `idle` marks a parked rig's samples."""

TABLE: dict[str, str] = {
    "efficiency": "1",
    "irradiation": "MJ/m2",
    "tank_start": "C",
    "tank_end": "C",
    "duration": "s",
}
"""What a table of finished points adds."""

DERIVED: dict[str, str] = {
    "volume_flow": "m3/s",
    "volume_flow_outlet": "m3/s",
    "heat_capacity": "J/(kg K)",
    "tank_spread": "K",
    "light_spread": "1",
    "solar_time": "h",
    **dict.fromkeys(("sun_elevation", "tilt", "azimuth"), "deg"),
}
"""`solar_time` counts from solar noon; `tilt` and `azimuth` are the collector's."""

UNITS = MEASURED | TABLE | DERIVED
FLAGS = frozenset({"shaded", "mixing", "isolated"})


def name_of(key: str) -> str:
    """`A.tank:2` is a `tank`."""
    return key.rpartition(".")[2].partition(":")[0].removesuffix(RAW)


def owner_of(key: str) -> str | None:
    """The specimen that a channel or actuator belongs to; None if it is shared."""
    return key.rpartition(".")[0] or None
