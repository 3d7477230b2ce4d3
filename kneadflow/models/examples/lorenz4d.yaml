# The Lorenz system with a saddle-focus in place of its saddle: Gonchenko, Kazakov and Turaev, arXiv:1809.07250.
equations:
  x: sigma*(y - x)
  y: r*x - y - x*z
  z: x*y - b*z + mu*w
  w: -b*w - mu*z
parameters: {r: 25, mu: 7, sigma: 10, b: 8/3}
saddle: {x: 0, y: 0, z: 0, w: 0}
observable: x
explore: [r=15:80, mu=0:16]
