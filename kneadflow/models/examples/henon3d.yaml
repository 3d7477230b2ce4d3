# The 3D Hénon map, which has a discrete Lorenz attractor here: Gonchenko, Ovsyannikov, Simó and Turaev (2005).
map:
  x: y
  y: z
  z: M1 + B*x + M2*y - z^2
parameters: {M1: 0, M2: 0.85, B: 0.7}
start: {x: 0.55, y: 0.56, z: 0.54}
events:
  - {where: z > y, symbol: 1}
  - {symbol: -1}
explore: [M1=-0.04:0.12, M2=0.7:0.95]
