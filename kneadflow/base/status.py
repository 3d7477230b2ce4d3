"""Why the orbit of a parameter point ended. The numbers are stored, so they never change."""

from enum import IntEnum
from typing import Any

import numpy as np


class Status(IntEnum):
    """Why the orbit of a parameter point ended: the codes in the variable `status` of a result.

    Notes
    -----
    `COMPLETE` and `CAPTURED` are the only ones that vouch for a result. After `CAPTURED` and `UNSTABLE` the word is
    completed with the equilibrium's side, and after any other early end it holds 0.

    Examples
    --------
    >>> status = kf.Status(kf.kneadings("lorenz", {"r": 10}).status.item())
    >>> status.name, status.explanation
    ('CAPTURED', 'the orbit settled on a stable equilibrium')
    """

    PENDING = 0
    COMPLETE = 1
    CAPTURED = 2
    NO_SADDLE = 3
    NO_SIDE = 4
    ESCAPED = 5
    TIME_LIMIT = 6
    RETURNED = 7
    SINGULAR = 8
    UNSTABLE = 9
    CONFINED = 10
    STALLED = 11
    UNSETTLED = 12
    SLIDING = 13
    NO_FOCUS = 14
    NO_FOLD = 15
    FAMILY = 16
    CHATTER = 17
    GRAZING = 18

    @property
    def explanation(self) -> str:
        """A sentence that says what happened and, where there is one, the cure."""
        return _EXPLANATIONS[self]


VALID = (Status.COMPLETE, Status.CAPTURED)  # Only these vouch for a result.

_EXPLANATIONS = {
    Status.PENDING: "not computed yet; run the scan again",
    Status.COMPLETE: "the orbit was followed to the end",
    Status.CAPTURED: "the orbit settled on a stable equilibrium",
    Status.NO_SADDLE: (
        "no saddle with exactly one unstable direction was found; check the parameters, `saddle` and `backward`"
    ),
    Status.NO_SIDE: "the observable does not change along the unstable direction; choose another `observable`",
    Status.ESCAPED: "the orbit left for infinity; raise `escape_radius` if the attractor is that large",
    Status.TIME_LIMIT: "the next symbol did not come in time; raise `max_time` or `max_steps`",
    Status.RETURNED: "the orbit came back to the saddle, or settled where the observable is zero",
    Status.SINGULAR: "the orbit reached a point where the equations are undefined",
    Status.UNSTABLE: "the orbit ended on an unstable equilibrium, which is no attractor; give a `start` off its path",
    Status.CONFINED: "the orbit stays in an invariant subspace that nearby orbits leave; give a `start` off it",
    Status.STALLED: (
        "the steps are too short, as they are where equations are stiff, for which there is no method here; "
        "raise `max_steps`, or give another `start`"
    ),
    Status.UNSETTLED: "the orbit was still spreading out when it was given up; raise `transient`, or give a `start`",
    Status.SLIDING: "the orbit is pressed onto a switch from both sides; smooth the switch, as with tanh(k*x)",
    Status.NO_FOCUS: "no saddle-focus with two unstable directions was found; check the parameters and `saddle`",
    Status.NO_FOLD: "the return map has no fold, and so no critical point; check the parameters and `critical`",
    Status.FAMILY: "the starts end on a continuous family, which cannot be counted; keep what is conserved fixed",
    Status.CHATTER: "resets accumulate in finite time, as where a ball comes to rest; write the contact as a spring",
    Status.GRAZING: "the orbit only touches a threshold, so its reset is in doubt; change a parameter a little",
}


def flag_attributes(flags: type[IntEnum]) -> dict[str, Any]:
    """The CF convention's description of a variable of codes."""
    return {
        "flag_values": np.array(list(flags), np.uint8).tolist(),
        "flag_meanings": " ".join(flag.name.lower() for flag in flags),
    }
