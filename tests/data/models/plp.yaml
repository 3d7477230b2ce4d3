equations:
  s: (s0 - s) - rho*s*a/(1 + s + kappa*s^2)
  a: alpha*(a0 - a) - rho*s*a/(1 + s + kappa*s^2)
parameters: {s0: 110, a0: 500, alpha: 0.2, rho: 4, kappa: 0.1}
start: {s: 41, a: 89}
