# The Rosenzweig-MacArthur chain of prey, predator and top predator, with the constants of Kuznetsov, De Feo and
# Rinaldi (2001). Its saddle is a saddle-focus, so ask for the critical orbit on the minima of z.
equations:
  x: x*(r*(1 - x/K) - 5*y/(1 + 3*x))
  y: y*(5*x/(1 + 3*x) - 0.1*z/(1 + 2*y) - 0.4)
  z: z*(0.1*y/(1 + 2*y) - 0.01)
parameters: {K: 1.05, r: 1}
saddle: {x: 0.87, y: 0.125, z: 10}
start: {x: 0.8, y: 0.2, z: 9}
events:
  - {minimum: z, where: x > 0.85*K, symbol: 1}  # a turn with plenty of prey
  - {minimum: z, symbol: -1}
explore: [K=0.85:1.15, r=0.7:1.6]
