# The forced Duffing oscillator in the form of Ueda (1979), seen once in each period of the force.
equations:
  x: y
  y: -k*y - x^3 + B*sin(t)
parameters: {B: 7.5, k: 0.05}
start: {x: 2.5, y: 0}
events:
  - {falling: sin(t), where: y > 0, symbol: 1}
  - {falling: sin(t), symbol: -1}
explore: [B=1:14, k=0.02:0.4]
