equations:
  x: a*x + b*y - a*x^2 + (mut - alpha*z)*x*(2 - 3*x)
  y: b*x + a*y - 1.5*b*x^2 - 1.5*a*x*y - (mut - alpha*z)*2*y
  z: c*z + mu*x + gamma*x*z + alpha*beta*(x^2*(1 - x) - y^2)
parameters: {a: 0.5, b: 3, c: -2, alpha: 1, beta: 0, gamma: 0, mu: 0.25, mut: 0.067326217055}
saddle: {x: 0, y: 0, z: 0}
observable: x
