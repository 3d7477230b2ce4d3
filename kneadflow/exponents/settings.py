"""The settings that decide a point's exponents. Python calls, the command line, configs and stores all share them."""

from pydantic import Field

from kneadflow.orbits.settings import OrbitSettings
from kneadflow.settings.numbers import Number, Positive, Whole

MAX_TIME = 1e9


class LyapunovSettings(OrbitSettings):
    """The settings of the orbit, and which exponents are averaged over what time."""

    __hash__ = OrbitSettings.__hash__

    count: Whole = Field(1, ge=1, description="how many exponents to compute, from the largest")
    time: Positive = Field(1000, le=MAX_TIME, description="the time over which they are averaged")
    transient: Number = Field(100, ge=0, le=MAX_TIME, description="the time that passes before that")
    angle: bool = Field(
        False, description="in chaos, also the least angle between the most contracting direction and the rest"
    )
