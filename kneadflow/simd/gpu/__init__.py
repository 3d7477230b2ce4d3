"""An NVIDIA GPU as a target. Only `cuda` needs a real card, and `stand_in` takes its place where there is none."""
