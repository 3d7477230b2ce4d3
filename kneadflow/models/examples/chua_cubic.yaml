# Chua's circuit with a cubic diode, as in Xing, Pusuluri and Shilnikov (2021). Its saddle is a saddle-focus.
equations:
  x: a*(y + x/6 - x^3/6)
  y: x - y + z
  z: -b*y
parameters: {a: 10, b: 14}
saddle: {x: 0, y: 0, z: 0}
events:  # The small turns of the spiral into the saddle write nothing.
  - {maximum: x, where: x > 1, symbol: 1}
  - {minimum: x, where: x < -1, symbol: -1}
explore: [a=6:14, b=6:20]
