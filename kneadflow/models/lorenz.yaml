# Lorenz (1963), with Saltzman's parameter values.
name: lorenz
equations:
  x: sigma*(y - x)
  y: r*x - y - x*z
  z: x*y - b*z
parameters: {r: 28, sigma: 10, b: 8/3}
saddle: {x: 0, y: 0, z: 0}
observable: x
foci:
  - {x: sqrt(b*(r - 1)), y: sqrt(b*(r - 1)), z: r - 1}
  - {x: -sqrt(b*(r - 1)), y: -sqrt(b*(r - 1)), z: r - 1}
explore: [r=10:130, sigma=0.5:65]
