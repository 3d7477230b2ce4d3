equations:
  u1: -u1 + D*(1 - u1)*exp(u3)
  u2: -u2 + D*exp(u3)*(1 - u1 - sigma*u2)
  u3: -u3 - beta*u3 + D*B*exp(u3)*(1 - u1 + alpha*sigma*u2)
parameters: {D: 0.3, alpha: 1, beta: 1.55, B: 8, sigma: 0.04}
start: {u1: 0.97, u2: 0.53, u3: 4.6}
