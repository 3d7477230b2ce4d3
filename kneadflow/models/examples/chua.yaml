# Chua's circuit, with the piecewise linear diode of Matsumoto, Chua and Komuro (1985). A bias breaks its symmetry.
equations:
  x: alpha*(y - diode + bias)
  y: x - y + z
  z: -beta*y
definitions:
  diode: m1*x + (m0 - m1)*(abs(x + 1) - abs(x - 1))/2
parameters: {alpha: 9, beta: 100/7, m0: -1/7, m1: 2/7, bias: 0}
saddle: {x: bias/m0, y: 0, z: -bias/m0}
observable: x - saddle(x)
explore: [alpha=8:10.5, beta=12:16]
