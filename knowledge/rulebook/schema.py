"""The keys of a rule file."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from heliotest.knowledge.schema import KeyProblem, Model, Text

Confirmed = Literal["primary", "secondary", "recalled", "own"]
"""Read in the source itself, read in another work, recalled, or this project's own choice."""

MOST_REPEATS = 200
"""How many rules one `each` may make."""


class Sourced(Model):
    source: Text = ""
    confirmed: Confirmed | None = None
    says: Text = ""


class DefinitionSpec(Sourced):
    value: Text

    @model_validator(mode="before")
    @classmethod
    def _read_bare_value(cls, data: Any) -> Any:
        return {"value": data} if isinstance(data, str) else data


class WindowsSpec(Sourced):
    kind: Literal["sliding", "clock", "event"] = "sliding"
    data: Text | None = None
    lead_in: Text = Field(default="0 s", alias="lead-in")
    lead_in_overlaps: bool = Field(default=True, alias="lead-in-overlaps")
    grid: Text = "60 s"
    gap: Text = "max(1.5 * step, 15 s)"
    missing: Literal["unknown", "skip"] = "unknown"

    @model_validator(mode="after")
    def _check_data(self) -> Self:
        if self.data is None and self.kind != "event":
            raise ValueError("'data', the length of the data period, is missing")
        return self


class Formula(Model):
    all: "list[str | Formula] | None" = None
    any: "list[str | Formula] | None" = None
    not_: "str | Formula | None" = Field(default=None, alias="not")

    @property
    def operators(self) -> "list[tuple[str, list[str | Formula]]]":
        negated = None if self.not_ is None else [self.not_]
        given = (("all", self.all), ("any", self.any), ("not", negated))
        return [(name, parts) for name, parts in given if parts is not None]


class RuleSpec(Sourced, Formula):
    """A criterion (`measure` within limits) or a conclusion (`all`, `any` or `not`)."""

    measure: Text | None = None
    over: Text | None = None
    where: Text | None = None
    only: Text | None = None
    """The specimens that it holds for, such as `unglazed` or `not tracking`."""
    each: dict[str, Annotated[list[Text], Field(min_length=1, max_length=100)]] = Field(default_factory=dict)
    min: Text | None = None
    max: Text | None = None
    unit: Text | None = None
    required: bool = True
    choice: str | None = None
    then: dict[str, Text] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if (self.measure is not None) + len(self.operators) != 1:
            raise ValueError("a rule has exactly one of 'measure', 'all', 'any' and 'not'")
        if self.measure is not None and self.min is None and self.max is None:
            raise ValueError("a criterion needs 'min' or 'max'")
        misplaced = ("choice",) if self.measure else ("over", "where", "only", "each", "min", "max", "unit")
        for key in misplaced:
            if getattr(self, key):
                raise KeyProblem(f"only a {'conclusion' if self.measure else 'criterion'} has '{key}'", key)
        if (count := math.prod(len(set(values)) for values in self.each.values())) > MOST_REPEATS:
            raise KeyProblem(f"'each' would make {count:,} rules, and the limit is {MOST_REPEATS}", "each")
        return self


class Example(Model):
    given: dict[str, Text | list[Text | None] | None] = Field(default_factory=dict)
    like: str | None = None
    expect: Annotated[dict[str, Literal["pass", "fail", "unknown", "waived"]], Field(min_length=1)]


class TestSpec(Model):
    __test__ = False

    like: str | None = None
    windows: WindowsSpec | None = None
    definitions: dict[str, DefinitionSpec] = Field(default_factory=dict)
    criteria: dict[str, RuleSpec] = Field(default_factory=dict)
    conclusions: dict[str, RuleSpec] = Field(default_factory=dict)
    campaign: dict[str, RuleSpec] = Field(default_factory=dict)
    examples: dict[str, Example] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        seen: dict[str, str] = {}
        for section in ("definitions", "criteria", "conclusions", "campaign"):
            for name in getattr(self, section):
                if not re.fullmatch(r"[A-Za-z][\w-]*", name):
                    raise KeyProblem("an id starts with a letter, and has no spaces or dots", section, name)
                if section != "definitions" and seen.setdefault(name, section) != section:
                    raise KeyProblem(f"this id is taken under '{seen[name]}'", section, name)
        for section, rules in (("criteria", self.criteria), ("conclusions", self.conclusions)):
            for name, rule in rules.items():
                if (rule.measure is None) != (section == "conclusions"):
                    other = "criteria" if rule.measure else "conclusions"
                    raise KeyProblem(f"this belongs under '{other}'", section, name)
                if rule.where:
                    raise KeyProblem("only a campaign rule picks points with 'where'", section, name, "where")
        for name, rule in self.campaign.items():
            if rule.over:
                raise KeyProblem("a campaign rule picks its points with 'where'", "campaign", name, "over")
        return self


class RuleFileSpec(Model):
    title: Text = ""
    extends: str | None = None
    inherited: Literal["recalled"] | None = None
    """For a new edition whose text was not read: no source confirms the limits that it takes over."""
    tests: Annotated[dict[str, TestSpec], Field(min_length=1)]
