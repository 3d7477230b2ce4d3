"""The fields that the records of all orbits share."""

from kneadflow.simd.records import Array, Record, Scalar, Value


class MotionRecord(Record[Value]):
    """A point that moves by Taylor steps or by iterates."""

    parameters = Array("These are the values of the model's parameters.")
    state = Array("These are the values of the model's variables.")
    time = Scalar("It is the time since the start, or the number of iterates.")
    last_step = Scalar("It is the length that accuracy allowed the last step.")
    longest_step = Scalar("It is the longest step so far, and is kept only where functions can force far shorter ones.")
    caution = Scalar("It is the share of each safety margin that is used: 1, or less in a run that checks another.")


class SwitchedRecord(MotionRecord[Value]):
    """A moving point that knows its side of each switch in the equations. A `Stepper` needs these fields."""

    switch_signs = Array("Each is the sign of a switch's argument, or 0 until that is first evaluated.")
    flips = Scalar("It counts the switches that were crossed since time last passed.")


class TangentSwitchedRecord(SwitchedRecord[Value]):
    """A moving point with tangent vectors, which would be wrong past a jump of the field that is no switch."""

    last_rates = Array("This is the velocity at the last step, from which such a jump is seen.")


class OrbitRecord(MotionRecord[Value]):
    """An orbit from its start to its end. Every kind of start, and the test for capture, works on these fields."""

    saddle = Array("It is the saddle, or for a given start the place from which distances count.")
    side = Scalar("It is ±1: the side of the separatrix at the start, and that of the equilibrium after capture.")
    guessed = Scalar("It is 1 if the saddle is to be found from the model's guess, and 0 if from the field `saddle`.")
    reach = Scalar("It is the greatest distance from the saddle so far.")
    slow_share = Scalar("A step that moves less than this share of the reach signals SLOWED.")
    escape_radius = Scalar("An orbit that is farther than this from the saddle has escaped.")
    resolution = Scalar("Within this share of the reach, an orbit cannot be told from an unstable equilibrium.")
    usual_signal = Scalar("It is RUNNING, or PAUSED to stop after every step.")
