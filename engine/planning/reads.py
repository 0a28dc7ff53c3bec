"""All that is read by id from one test's rules: by its method, by its procedure and by the planner."""

from heliotest.engine.judging.reads import Read, a_rule_measures, definitions
from heliotest.engine.judging.vocabulary import method_for
from heliotest.engine.methods import TESTS
from heliotest.engine.planning.facts import EXPERIMENT
from heliotest.engine.sequencing.procedure import procedure_for

_IRRADIANCE_VARYING = r"\b(deviation|range|sd|slope|change)\([\w\s(]*\birradiance\b|max\(irradiance\)\s*-"
SKY_RULES = (
    Read("criteria", "irradiance-floor", "a plan with too little sun is not found impossible"),
    Read("criteria", "incidence", "a plan with the sun too far off the normal is not found impossible"),
    Read(
        "criteria",
        "irradiance-steady",
        "the planner allows no time for the sky to settle",
        optional=True,
        needed_if=a_rule_measures("criteria", _IRRADIANCE_VARYING),
    ),
    Read(
        "criteria",
        "diffuse-fraction",
        "the planner ignores haze",
        optional=True,
        needed_if=a_rule_measures("criteria", r"\bdiffuse\b"),
    ),
)
"""What the planner and its check of feasibility read of every sunlit test."""

SURVEY_DEFINITIONS = (
    "settling",
    "short-wait",
    "long-wait",
    "passing-cloud",
    "flicker",
    "sunshine",
    "fruitless-points",
)
EXPERIMENT_DEFINITIONS = (
    "spell",
    "heating-rate",
    "cooling-rate",
    "sunshine",
    "least-measured",
    "most-sunshine",
)
PLANNING_READS = {
    "screening": definitions(
        *SURVEY_DEFINITIONS,
        "heating-rate",
        "cooling-rate",
        "trial-length",
        "inlet-drift",
        "precision-batch",
        "most-points",
        "review-every",
        without="a run in planned order cannot start",
    ),
    EXPERIMENT: definitions(
        *EXPERIMENT_DEFINITIONS, without="an all-weather run in planned order cannot start"
    ),
}
"""What the planner reads of its own rules, by their part of the file."""


def reads_of(test: str) -> list[Read]:
    reads = list(method_for(test).reads)
    if procedure := procedure_for(test):
        reads += procedure.reads_of(test)
        if TESTS[test].sunlit:
            reads += [read for read in SKY_RULES if read.id not in procedure.free_of]
    return reads
