"""Newton's method, multiple shooting and pseudo-arclength continuation, which every kind of curve uses."""
