# Lorenz's (1984) model of the atmosphere's circulation, at parameters where three attractors coexist.
equations:
  x: -y^2 - z^2 - a*x + a*F
  y: x*y - y - b*x*z + G
  z: b*x*y + x*z - z
parameters: {F: 6.886, G: 1.347, a: 0.255, b: 4}
start: {x: 2, y: 1, z: 0}
events:
  - {maximum: y, where: x > 1, symbol: 1}  # the westerly wind x is strong enough to feed the waves y and z
  - {maximum: y, symbol: -1}
explore: [F=6.6:7.2, G=1.25:1.45]
