"""The first-principles collector against textbook results and data sheets, never against our fits."""

import json
import math

import numpy as np
import pytest
from CoolProp.CoolProp import HAPropsSI
from pvlib import iam, tracking
from pytest import approx
from support import drawn
from support.sim_bench import Loop

from heliotest.io.sim import ray_optics
from heliotest.io.sim.build import simulated_rig
from heliotest.io.sim.designs import build
from heliotest.io.sim.physical_collector import outdoor_convection
from heliotest.io.sim.truth import SteadyBench
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import fluids
from heliotest.plans.rig_file.construction_simulation import Construction
from heliotest.plans.setup import Specimen
from heliotest.runs.in_memory import prepare

DARK = {"beam": 0, "diffuse": 0, "net_longwave": 0}


def plate(flow=None, **sizes):
    specimen = Specimen(area=1, tilt=45, azimuth=180)
    return SteadyBench(build(Construction(aperture=1, **sizes), specimen), specimen, fluids.water(), flow)


def klein_top_loss(hot, air, emittance, wind):
    """One glass at 45 degrees: Duffie and Beckman's equation 6.4.9."""
    f = (1 + 0.089 * wind - 0.1166 * wind * emittance) * 1.07866
    c, e = 520 * (1 - 0.000051 * 45**2), 0.43 * (1 - 100 / hot)
    convection = 1 / (1 / (c / hot * ((hot - air) / (1 + f)) ** e) + 1 / wind)
    resistance = 1 / (emittance + 0.00591 * wind) + (1 + f + 0.133 * emittance) / 0.88 - 1
    return convection + 5.67e-8 * (hot + air) * (hot**2 + air**2) / resistance


@pytest.mark.parametrize("emittance", [0.1, 0.95])
@pytest.mark.parametrize(("excess", "wind"), [(30, 1), (60, 3), (80, 2)])
def test_the_top_loss_is_kleins(emittance, excess, wind):
    perfect = {"fin_conductivity": 1e6, "bond": 1e6, "film": 1e6, "back_loss": 1e-6}
    bench = plate(flow=1, emittance=emittance, gap=0.025, **perfect)
    expected = klein_top_loss(293.15 + excess, 293.15, emittance, outdoor_convection(excess / 4, wind))
    assert -bench.power_at(excess, wind=wind, **DARK) / excess == approx(expected, rel=0.1)


@pytest.mark.parametrize("flow", [0.005, 0.02])
def test_fin_and_flow_follow_hottel_and_whillier(flow):
    width, bore, sheet, bond, film = 0.12, 0.008, 0.2, 30, 400
    sizes = {"extinction": 0, "fin_width": width}
    even = plate(flow=1, **sizes, fin_conductivity=1e6, bond=1e6, film=1e6)
    absorbed, rate, excess = 1000 * even.optics.normal, flow * 4180, 30
    for _ in range(4):  # their loss coefficient is that at the plate's mean temperature
        loss = -even.power_at(excess, **DARK) / excess
        half = math.sqrt(loss / sheet) * (width - bore) / 2
        collecting = bore + (width - bore) * math.tanh(half) / half
        f_prime = 1 / (width * (1 / collecting + loss / bond + loss / (math.pi * bore * film)))
        f_r = rate / loss * -math.expm1(-loss * f_prime / rate)
        excess = absorbed * (1 - f_r) / loss

    bench = plate(flow, **sizes, fin_conductivity=400, fin_thickness=sheet / 400, bond=bond, film=film)
    assert bench.steady(20, beam=1000, diffuse=0, net_longwave=0)[0] == approx(f_r * absorbed, rel=0.003)


def test_glass_passes_what_the_textbook_and_pvlib_say():
    window = {"extinction": 32, "glass": 0.0023, "reflection": 1}
    assert ray_optics.transmittance(np.array(0.5), window) == approx(0.768, abs=0.002)  # their example 5.3.1
    # pvlib's glass has one surface, and ours two, so ours falls a little faster.
    angles = np.array([0.0, 30, 50, 60])
    passed = ray_optics.transmittance(np.cos(np.radians(angles)), window)
    one_surface = iam.physical(angles, n=1.526, K=32, L=0.0023)
    assert np.all((one_surface**2 - 1e-9 <= passed / passed[0]) & (passed / passed[0] <= one_surface + 1e-9))


@pytest.mark.parametrize(
    ("kind", "peak", "loss", "kd"),
    [  # What Solar Keymark sheets commonly give on gross area; the loss is a1 + 30 a2.
        ("flat-plate", (0.65, 0.82), (3.0, 4.8), (0.84, 0.98)),
        ("tubes", (0.38, 0.6), (0.7, 1.8), (1.0, 1.3)),
        ("unglazed", (0.65, 0.92), (12, 25), (0.9, 1.0)),
        ("trough", (0.5, 0.68), (0.1, 0.8), (0, 0.05)),
        ("cpc", (0.6, 0.76), (1.8, 3.8), (0.6, 0.85)),
    ],
)
def test_draws_look_like_collectors_on_the_market(kind, peak, loss, kd):
    benches = [drawn.bench(kind, draw) for draw in range(0, 12, 2)]
    for bench in benches:
        cold, warm = (bench.power_at(excess, net_longwave=0) for excess in (0, 30))
        assert peak[0] < cold / 1000 < peak[1]
        assert loss[0] < (cold - warm) / 30 < loss[1]
        assert kd[0] < bench.optics.kd < kd[1]
    assert len({bench.optics.normal for bench in benches}) == len(benches)
    assert drawn.bench(kind, 0).optics.normal == benches[0].optics.normal


def test_bare_tubes_gain_as_the_secant_until_they_shade_each_other():
    specimen = Specimen(kind="evacuated-tube", area=1)
    optics = build(Construction(tube_spacing=0.1, reflectance=1e-9), specimen).optics
    assert optics.across([20, 40, 55]) == approx(1 / np.cos(np.radians([20, 40, 55])), rel=1e-3)
    assert optics.across(75) < 0.1 / 0.047
    assert optics.along(50) < 1


def test_a_concentrator_takes_one_part_in_its_ratio_of_the_sky():
    specimen = Specimen(kind="concentrating", concentration_ratio=2, area=1)
    assert build(Construction(), specimen).optics.kd == approx(1 / 2, abs=0.03)
    assert drawn.bench("trough", 0).optics.across([0, 5]) == approx([1, 0], abs=1e-6)


def test_a_bare_absorber_cools_below_the_air_under_a_clear_night_sky():
    bench = drawn.bench("unglazed", 0)
    assert 0.6 < -bench.power_at(0, beam=0, diffuse=0, net_longwave=-100) / 100 < 0.95
    assert bench.power_at(0, **DARK) == approx(0, abs=1e-6)


def test_a_trough_on_one_axis_sees_the_sun_as_pvlib_says():
    sky = drawn.inputs("trough", 0).weather.at(1.49e9 + 3600 * np.arange(24.0))
    plane, day = sky.on_single_axis(10, 170, 90), sky.sun.zenith < 80
    peer = tracking.singleaxis(sky.sun.zenith, sky.sun.azimuth, 10, 170, backtrack=False)
    assert day.sum() > 8
    assert plane.incidence[day] == approx(peer["aoi"][day], abs=0.01)
    assert np.abs(plane.longitudinal[day]) == approx(peer["aoi"][day], abs=0.01)


def test_humid_air_warms_less_by_its_heat_capacity():
    rises = {}
    for fluid in ("air", "dry-air"):
        given = drawn.inputs("air", 0, "air-steady", setup=drawn.setup_of("air") | {"fluid": fluid})
        duct = prepare(given).station.rig._first.plant
        for _ in range(40):
            duct.advance(1e6, {"pump": 1, "flow_valve": 1, "heater": 0}, 30, 478.9, 30, 1, 70)
        inlet, outlet, flow = duct.true_values()
        rises[fluid] = flow * (outlet - inlet)
    moist, dry = (HAPropsSI("cp_ha", "T", 303.15, "R", share, "P", 101325) for share in (0.7, 0))
    assert rises["dry-air"] / rises["air"] == approx(moist / dry, abs=0.002)


@pytest.mark.parametrize("kind", ["flat-plate", "trough", "air"])
def test_a_snapshot_resumes_exactly(kind):
    def rig():
        loop = Loop()
        given = drawn.inputs(kind, 2)
        return loop, simulated_rig(given.rig, given.setup, given.weather, loop, 2)

    def readings(loop, rig, count):
        for _ in range(count):
            loop.time += rig.period
            yield rig.read().values

    (clock, first), (later, second) = rig(), rig()
    first.apply({"pump": 1})
    list(readings(clock, first, 50))
    second.restore(json.loads(json.dumps(first.snapshot())))
    later.time = clock.time
    assert list(readings(later, second, 20)) == list(readings(clock, first, 20))


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        ("unglazed", {"construction": {"glass": "4 mm"}}, "'unglazed' has no 'glass'"),
        ("flat-plate", {"collector": {"b0": 0.1}}, "either 'construction' or 'collector'"),
        ("trough", {"construction": None, "collector": {"b0": 0.1}}, "by 'construction' alone"),
    ],
)
def test_a_construction_that_does_not_fit_is_refused(kind, changes, message):
    rig = drawn.rig_of(kind, 0)
    rig["simulation"] |= changes
    with pytest.raises(InputError, match=message):
        prepare(drawn.inputs(kind, 0, rig=rig))
