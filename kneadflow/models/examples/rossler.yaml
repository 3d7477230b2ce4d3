# Rössler's system with an equilibrium at the origin, and the two symbols of Malykh et al. (2020, arXiv:2008.12865).
equations:
  x: -y - z
  y: x + a*y
  z: b*x + z*(x - c)
parameters: {c: 4.9, a: 0.35, b: 0.3}
definitions:
  far_z: (c - a*b)/a  # of the other equilibrium
start: {x: 1, y: 0.1, z: 0}
events:
  - {maximum: x, where: z > 0.12*far_z, symbol: 1}  # a turn that leaves the plane
  - {maximum: x, symbol: -1}
explore: [c=2.5:7.5, a=0.25:0.45]
