"""The rig file's `simulation` key: one model for each `kind` of simulated rig."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from heliotest.knowledge.errors import unknown
from heliotest.knowledge.schema import KeyProblem, Model
from heliotest.plans.rig_file.air_simulation import AirSimulation
from heliotest.plans.rig_file.liquid_simulation import LiquidSimulation
from heliotest.plans.rig_file.thermosyphon_simulation import ThermosyphonSimulation

KINDS: dict[str, type[Model]] = {
    "liquid": LiquidSimulation,
    "air": AirSimulation,
    "thermosyphon": ThermosyphonSimulation,
}


def _of_its_kind(data: Any) -> Any:
    """Validate against the one model meant, so that an error names the user's key and no other model's."""
    if isinstance(data, Model):
        return data
    if not isinstance(data, dict):
        raise ValueError(f"expected keys such as 'kind: {next(iter(KINDS))}'")
    kind = str(data.get("kind", "liquid"))
    if kind not in KINDS:
        raise KeyProblem(unknown("kind", kind, KINDS), "kind")
    return KINDS[kind].model_validate(data)


Simulation = Annotated[
    LiquidSimulation | AirSimulation | ThermosyphonSimulation, BeforeValidator(_of_its_kind)
]
