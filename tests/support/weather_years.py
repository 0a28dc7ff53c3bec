"""pvlib's Greensboro year, written out in the other formats, and the collector of a published data sheet."""

import json
from functools import cache
from importlib.resources import files

import pandas as pd
import yaml

from support.checkout import ROOT

GREENSBORO = files("pvlib") / "data" / "723170TYA.CSV"
LATITUDE, LONGITUDE = 36.1, -79.95
SHEET = ROOT / "examples/rated.yaml"
_PVGIS = {"temp_air": "T2m", "ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)", "wind_speed": "WS10m"}


def sheet(rated=None, **specimen):
    """The sheet's setup, with changes; `rated` replaces all its values."""
    own = yaml.safe_load(SHEET.read_text())["specimen"] | specimen
    return {"specimen": own | ({"rated": rated} if rated else {})}


@cache
def hours():
    """By the middle of each hour, in local standard time."""
    from pvlib.iotools import read_tmy3

    data = read_tmy3(GREENSBORO, coerce_year=2021)[0]
    return data.set_axis(data.index - pd.Timedelta("30min"))


def epw(zone=-5):
    head = [f"LOCATION,Greensboro,NC,USA,TMY3,723170,{LATITUDE},{LONGITUDE},{zone},273", *["COMMENTS"] * 6]
    rows = [
        f"2021,{h.Index.month},{h.Index.day},{h.Index.hour + 1},0,?,{h.temp_air},{h.temp_dew},50,99000,0,0,"
        f"9999,{h.ghi},{h.dni},{h.dhi},0,0,0,0,0,{h.wind_speed},99,99" + ",0" * 11
        for h in hours()[[*_PVGIS, "temp_dew"]].itertuples()
    ]
    return "\n".join([*head, "DATA PERIODS,1,1,Data,Friday,1/1,12/31", *rows, ""])


def _pvgis_rows():
    table = hours()[list(_PVGIS)].rename(columns=_PVGIS)
    stamps = [f"{t:%Y%m%d:%H}00" for t in table.index.tz_convert("UTC")]
    return table.set_axis(pd.Index(stamps, name="time(UTC)")).reset_index()


def pvgis_csv():
    head = [f"Latitude (decimal degrees): {LATITUDE}", f"Longitude (decimal degrees): {LONGITUDE}"]
    head += ["Elevation (m): 273", "Irradiance Time Offset (h): 0.5", "month,year"]
    return "\n".join([*head, *(f"{m},2021" for m in range(1, 13)), _pvgis_rows().to_csv(index=False)])


def pvgis_json():
    place = {"latitude": LATITUDE, "longitude": LONGITUDE, "irradiance_time_offset": 0.5}
    outputs = {"months_selected": [], "tmy_hourly": _pvgis_rows().to_dict("records")}
    return json.dumps({"inputs": {"location": place}, "outputs": outputs, "meta": {"inputs": {}}})
