# The generalised Hénon map of Baier and Klein (1990), which has two positive exponents here.
map:
  x: a - y^2 - b*z
  y: x
  z: y
parameters: {a: 1.76, b: 0.1}
start: {x: 0.3, y: 0.2, z: 0.1}
events:
  - {where: x > 0, symbol: 1}
  - {symbol: -1}
explore: [a=0.2:2, b=-0.6:0.7]
