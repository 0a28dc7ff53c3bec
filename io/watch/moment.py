"""What the live page and `status` are told of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from heliotest.engine.data.events import Event
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.campaign import Campaign


@dataclass(frozen=True)
class Moment:
    """A run as its record shows it now."""

    name: str
    status: str
    """`running`, `finished`, `stopped` or `interrupted`."""
    zone: str
    campaigns: Mapping[str, Campaign]
    last: Samples
    """The newest sample, if there is one."""
    events: Sequence[Event]
    silence: float
    """The seconds for which a running run has stored no sample, if that is too long; else 0."""
    has_instruments: bool = False
    beside: Mapping[str, Sequence[Campaign]] = field(default_factory=dict)
    """By specimen, the tests that have no say in the run."""
