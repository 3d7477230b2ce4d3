"""What orbits settle on: the kind of scan `attractors`."""
