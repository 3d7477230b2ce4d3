"""The fields that the records of all orbits share."""

from kneadflow.models.model import Model
from kneadflow.simd.records import Array, Record, Scalar, Value


class PointRecord(Record[Value]):
    """A state of a model at some parameters."""

    parameters = Array("The values of the model's parameters.")
    state = Array("The values of the model's variables.")


class MotionRecord(PointRecord[Value]):
    """A point that moves by Taylor steps or by iterates."""

    saddle = Array("The saddle, or for a given start the place from which distances count.")
    time = Scalar("The time since the start, or the number of iterates.")
    last_step = Scalar("The length that the accuracy allowed for the last step.")
    longest_step = Scalar("The longest step so far, which is kept only where functions can force far shorter ones.")
    caution = Scalar("The share of each safety margin that is used: 1, or less in a run that checks another.")
    threshold_sides = Array("The `Side` of each threshold at which the model resets.")
    # The next three hold one number if the model has resets, and else none.
    last_reset = Array("The time of the last reset.")
    rapid_resets = Array("The number of resets since time last passed.")
    reset_failure = Array("The status of an orbit that a reset has ended, or else 0.")


def motion_sizes(model: Model) -> dict[str, int]:
    """Return the sizes of the arrays of a `MotionRecord`."""
    return {
        "parameters": len(model.parameters),
        "threshold_sides": len(model.thresholds),
        **dict.fromkeys(("state", "saddle"), len(model.variables)),
        **dict.fromkeys(("last_reset", "rapid_resets", "reset_failure"), 1 if model.resets else 0),
    }


class SwitchedRecord(MotionRecord[Value]):
    """A moving point that knows its side of each switch in the equations. A `Stepper` needs these fields."""

    switch_settings = Array("The sign of each switch's argument, or its whole part for a switch such as floor.")
    has_settings = Scalar("Whether the switches are set (1), or must first be evaluated at the state (0).")
    flips = Scalar("The number of switches that were crossed since time last passed.")


class TangentSwitchedRecord(SwitchedRecord[Value]):
    """A moving point with tangent vectors, which would be wrong past a jump of the field that is no switch."""

    last_rates = Array("The velocity at the last step, from which a jump of the field is detected.")


class OrbitRecord(MotionRecord[Value]):
    """An orbit from its start to its end. Every kind of start, and the test for capture, works on these fields."""

    side = Scalar("The side, ±1, of the separatrix at the start, and that of the equilibrium after capture.")
    guessed = Scalar("Whether the search for the saddle begins at the model's guess (1) or at the field `saddle` (0).")
    reach = Scalar("The greatest distance from the saddle so far.")
    slow_share = Scalar("The share of the reach that a step must cover, or else it signals SLOWED.")
    escape_radius = Scalar("The distance from the saddle beyond which an orbit has escaped.")
    resolution = Scalar("The share of the reach within which an orbit cannot be told from an unstable equilibrium.")
    ends_in_trap = Scalar(
        "Whether an orbit ends as soon as an equilibrium traps it (1), or once its side is known (0)."
    )
    usual_signal = Scalar("The signal after an ordinary step: RUNNING, or PAUSED to stop after every step.")
