"""From a rig file's `simulation` key to a rig."""

from collections.abc import Mapping
from typing import Protocol

from heliotest.engine.protocols import Clock, Rig
from heliotest.io.sim.air import AirDuct
from heliotest.io.sim.collector_rig import CollectorRig
from heliotest.io.sim.designs import Built, build
from heliotest.io.sim.liquid import LiquidLoop
from heliotest.io.sim.sky import Weather
from heliotest.io.sim.thermosyphon_rig import ThermosyphonRig
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.physics import fluids
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.air_simulation import AirSimulation
from heliotest.plans.rig_file.construction_simulation import Construction
from heliotest.plans.rig_file.liquid_simulation import (
    KINDS,
    CollectorPhysics,
    LiquidSimulation,
    StandSimulation,
)
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.rig_file.thermosyphon_simulation import ThermosyphonSimulation
from heliotest.plans.setup import Setup, Specimen

_LIQUIDS = (*KINDS, "concentrating")


class SimulatedRig(Rig, Protocol):
    @property
    def safe_outputs(self) -> Mapping[str, float]: ...

    def truth(
        self, flows: Mapping[str, Mapping[str, float]] | None = None
    ) -> dict[str, dict[str, dict[str, float]]]:
        """True values by specimen and test; `flows[specimen][test]` is the plan's flow in kg/s."""


def simulated_rig(rig: RigFile, setup: Setup, weather: Weather, clock: Clock, seed: int = 0) -> SimulatedRig:
    """A rig file without a simulation gets the default one, at its own periods."""
    simulation = rig.simulation or LiquidSimulation()
    if isinstance(simulation, ThermosyphonSimulation):
        return ThermosyphonRig(simulation, rig, setup, weather, clock, seed)
    periods = (rig.period, rig.idle_period or rig.period)
    _check_mounts(simulation, rig, setup)
    if isinstance(simulation, AirSimulation):
        return CollectorRig(
            _air_ducts(simulation, rig, setup), simulation, setup, weather, clock, seed, *periods
        )
    return CollectorRig(
        _liquid_loops(simulation, rig, setup), simulation, setup, weather, clock, seed, *periods
    )


def _liquid_loops(simulation: LiquidSimulation, rig: RigFile, setup: Setup) -> dict[str, LiquidLoop]:
    for name in simulation.collectors:
        if name not in setup.by_id:
            raise rig.place("simulation", "collectors", name).error(
                unknown("specimen", name, setup.specimens or ())
            )
    for name, specimen in setup.by_id.items():
        if specimen.kind not in _LIQUIDS:
            raise setup.place(*_path(name), "kind").error(
                f"a simulated liquid rig cannot test the kind '{specimen.kind}', only {', '.join(_LIQUIDS)}"
            )
    if setup.fluid and setup.fluid.is_air:
        raise setup.place("fluid").error("a simulated liquid rig cannot run on air")
    fluid = setup.fluid.properties() if setup.fluid else fluids.water()
    return {
        name: LiquidLoop(simulation, _physics(simulation, rig, name, specimen), specimen, fluid)
        for name, specimen in setup.by_id.items()
    }


def _physics(
    simulation: LiquidSimulation, rig: RigFile, name: str, specimen: Specimen
) -> CollectorPhysics | Built:
    if simulation.construction is None and specimen.kind in KINDS:
        return simulation.physics(name, specimen.kind)
    if "collector" in simulation.model_fields_set or name in simulation.collectors:
        raise rig.place("simulation").error("a concentrating collector is described by 'construction' alone")
    return _built(simulation.construction or Construction(), rig, specimen)


def _built(construction: Construction, rig: RigFile, specimen: Specimen) -> Built:
    try:
        return build(construction, specimen)
    except KeyProblem as problem:
        raise rig.place("simulation", "construction", *problem.path).error(str(problem)) from None


def _air_ducts(simulation: AirSimulation, rig: RigFile, setup: Setup) -> dict[str, AirDuct]:
    if not (setup.fluid and setup.fluid.is_air):
        raise setup.place("fluid").error("a simulated air rig needs 'fluid: air', as in --setup air-tubes")
    ducts = {}
    for name, specimen in setup.by_id.items():
        heater = specimen.model_copy(update={"kind": "air"})
        built = _built(simulation.construction, rig, heater) if simulation.construction else None
        ducts[name] = AirDuct(simulation, specimen, built, humid=setup.fluid.name == "air")
    return ducts


def _check_mounts(simulation: StandSimulation, rig: RigFile, setup: Setup) -> None:
    for name, specimen in setup.by_id.items():
        place = setup.place(*_path(name))
        if specimen.tracking is None and (specimen.tilt is None or specimen.azimuth is None):
            raise place.error("a simulated specimen needs 'tilt' and 'azimuth', or 'tracking'")
        mount = "fixed" if specimen.tracking is None else "tracking"
        if simulation.mount not in (None, mount):
            example = "flat-plate-fixed" if simulation.mount == "fixed" else "flat-plate"
            raise rig.place("simulation", "mount").error(
                f"this rig's mount is {simulation.mount}, but the setup's is {mount}; "
                f"give a setup that agrees, such as --setup {example}"
            )


def _path(specimen: str) -> tuple[str, ...]:
    return ("specimens", specimen) if specimen else ("specimen",)
