# Hénon's map of the plane (1976). With b = 0 it is the quadratic map.
map:
  x: 1 - a*x^2 + y
  y: b*x
parameters: {a: 1.4, b: 0.3}
start: {x: 0.1, y: 0.1}
events:
  - {where: x > 0, symbol: 1}
  - {symbol: -1}
explore: [a=-0.3:2.2, b=-0.5:0.5]
