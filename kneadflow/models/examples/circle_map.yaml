# Arnold's map of the circle, whose length is 1. It is invertible up to K = 1.
map:
  x: mod(x + Omega - K/(2*pi)*sin(2*pi*x), 1)
parameters: {Omega: 0.5, K: 0.8}
start: {x: 0.1}
events:
  - {where: x < 0.5, symbol: 1}
  - {symbol: -1}
explore: [Omega=0:1, K=0:1]
