# The Brusselator under a periodic force. Without the force it has a cycle of the frequency 0.375.
equations:
  x: a - (b + 1)*x + x^2*y + A*cos(omega*t)
  y: b*x - x^2*y
parameters: {omega: 0.8, A: 0.05, a: 0.4, b: 1.2}
start: {x: 0.5, y: 2.5}
events:
  - {falling: sin(omega*t), where: x > a, symbol: 1}  # once in each period of the force
  - {falling: sin(omega*t), symbol: -1}
explore: [omega=0.2:1.3, A=0:0.16]
