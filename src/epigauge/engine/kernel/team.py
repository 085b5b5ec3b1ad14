"""Lets several threads run one filter. Each member has its own spans of particles, and they meet at barriers."""

import os
from typing import Any

from numba.core import types
from numba.extending import intrinsic

from epigauge.engine.kernel.jit import inlined
from epigauge.engine.layout import SPAN, Swarm

_give_way = types.ExternalFunction("sched_yield" if os.name == "posix" else "SwitchToThread", types.int32())


@intrinsic
def _count(_: Any, counter: Any, more: Any) -> Any:
    """Add to the array's first element atomically, and return the new value."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.add(builder.atomic_rmw("add", address, values[1], "seq_cst"), values[1])

    return types.int64(counter, types.int64), lower


@inlined
def meet(swarm: Swarm) -> None:
    """Wait until every member has come here."""
    if swarm.members > 1:
        everyone = -(-_count(swarm.arrivals, 1) // swarm.members) * swarm.members
        while _count(swarm.arrivals, 0) < everyone:
            _give_way()


@inlined
def own_particles(swarm: Swarm) -> tuple[int, int]:
    """The first of this member's particles, and the end of them with the padding."""
    padded, spans = len(swarm.weights), swarm.tallies.shape[1]
    if swarm.members == 1:
        return 0, padded
    return SPAN * (spans * swarm.member // swarm.members), min(
        SPAN * (spans * (swarm.member + 1) // swarm.members), padded
    )
