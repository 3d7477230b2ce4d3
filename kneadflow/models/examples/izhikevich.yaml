# The spiking neuron of Izhikevich (2003). Each spike ends with a reset.
equations:
  v: 0.04*v^2 + 5*v + 140 - u + I
  u: a*(b*v - u)
parameters: {a: 0.02, b: 0.2, c: -65, d: 8, I: 10}
start: {v: -65, u: -13}
events:
  - {rising: v - 30, reset: {v: c, u: u + d}, symbol: 1}  # a spike
  - {minimum: v, where: v < c, symbol: -1}                # a rest below the reset
explore: [c=-65:-40, d=0.5:8]
