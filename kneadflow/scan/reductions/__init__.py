"""The reductions of a whole scan: their coarser levels, the job that stores them, and what a picture reads."""
