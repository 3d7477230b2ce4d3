# Shimizu and Morioka (1980).
name: shimizu_morioka
equations:
  x: y
  y: x - lambda*y - x*z
  z: -alpha*z + x^2
parameters: {alpha: 0.45, lambda: 0.75}
saddle: {x: 0, y: 0, z: 0}
observable: x
foci:
  - {x: sqrt(alpha), y: 0, z: 1}
  - {x: -sqrt(alpha), y: 0, z: 1}
explore: [alpha=0.02:0.8, lambda=0.3:1.6]
