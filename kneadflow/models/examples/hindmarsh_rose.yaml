# The bursting neuron of Hindmarsh and Rose (1984).
equations:
  x: y - x^3 + b*x^2 - z + I
  y: 1 - 5*x^2 - y
  z: eps*(4*(x + 1.6) - z)
parameters: {b: 2.7, I: 2.2, eps: 0.01}
start: {x: -1.5, y: -10, z: 1.5}
events:
  - {maximum: x, where: x > 0, symbol: 1}  # a spike
  - {falling: x + 1.15, symbol: -1}        # the end of a burst
explore: [b=2.5:3.15, I=1.7:4.5]
