"""One profile for a cell: finding the canvas's, and noticing connected blocks that disagree."""

import dataclasses
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from wimaxbr.errors import InputError, shown
from wimaxbr.phy.profile import Profile

ALL_FIELDS = tuple(field.name for field in dataclasses.fields(Profile))
RATE_FIELDS: tuple[str, ...] = ("bandwidth_mhz",)
PREAMBLE_FIELDS = (*RATE_FIELDS, "preamble_series", "segment")
TIMING_FIELDS = (*RATE_FIELDS, "downlink_symbols", "br_symbol")
CARRIER_FIELDS = (*RATE_FIELDS, "perm_base", "tile_permutation", "br_subchannel")
UPLINK_FIELDS = (*TIMING_FIELDS, *CARRIER_FIELDS)
CODE_FIELDS = (*RATE_FIELDS, "perm_base", "br_code_count")


def canvas_profile(variables: Mapping[str, Any]) -> Profile:
    """The one profile among a flowgraph's variables, or the default if it has none.

    A newly placed block's Profile is `wimaxbr.canvas_profile(vars())`.
    """
    profiles = {name: value for name, value in variables.items() if isinstance(value, Profile)}
    if len(set(profiles.values())) > 1:
        raise InputError(
            f"the flowgraph has the profiles {' and '.join(sorted(profiles))}; give each block "
            "the id of its own"
        )
    return next(iter(profiles.values()), Profile())


class ProfileUse(NamedTuple):
    """A block's name for the user, its profile, and the fields that change what it does."""

    name: str
    profile: Profile
    fields: Collection[str]

    def states(self, field: str) -> bool:
        """A default that a block never reads says nothing of the signal that passes through it."""
        default = Profile(self.profile.bandwidth_mhz)
        return field in self.fields or getattr(self.profile, field) != getattr(default, field)


def _nearest_stating(
    field: str, block: str, uses: Mapping[str, ProfileUse], feeders: Mapping[str, list[str]]
) -> Iterator[ProfileUse]:
    waiting, seen = [block], {block}
    while waiting:
        for feeder in sorted(set(feeders.get(waiting.pop(), ())) - seen):
            seen.add(feeder)
            if feeder in uses and uses[feeder].states(field):
                yield uses[feeder]
            else:
                waiting.append(feeder)


def _suits(field: str, given: Any, own: Any) -> bool:
    return bool(given <= own if field == "br_code_count" else given == own)


def check_profiles(uses: Mapping[str, ProfileUse], feeders: Mapping[str, list[str]]) -> None:
    """Raises if a block states a field in which it differs from all the blocks that feed it.

    One that agrees is enough, so that another cell can be added in as interference. The keys of
    both mappings are GNU Radio's aliases, and `feeders` has the stock blocks too.
    """
    for field in ALL_FIELDS:
        for block, use in sorted(uses.items()):
            if not use.states(field):
                continue
            own = getattr(use.profile, field)
            before = list(_nearest_stating(field, block, uses, feeders))
            given = [getattr(other.profile, field) for other in before]
            if before and not any(_suits(field, value, own) for value in given):
                raise InputError(
                    f"{use.name} has {field} {shown(own)} in its profile, but is fed by "
                    f"{before[0].name}, which has {shown(given[0])}; give both the same profile"
                )
