# The optically pumped three-level laser, as Barrio, Shilnikov and Shilnikov (2012) give it.
# They omit D21_0 and D23_0; these values are those of the HclinicBifurcationKit.jl tutorial on the model.
name: laser
equations:
  beta: -sigma*beta + g*p23
  p21: -p21 - beta*p31 + a*D21
  p23: -p23 + beta*D23 - a*p31
  p31: -p31 + beta*p21 + a*p23
  D21: -b*(D21 - D21_0) - 4*a*p21 - 2*beta*p23
  D23: -b*(D23 - D23_0) - 2*a*p21 - 4*beta*p23
parameters: {a: 3.8, b: 0.5, sigma: 1.5, g: 50, D21_0: -1, D23_0: 0}
definitions:
  D21_off: b*D21_0/(b + 4*a^2)
saddle: {beta: 0, p21: a*D21_off, p23: 0, p31: 0, D21: D21_off, D23: D23_0 - 2*a^2*D21_off/b}
observable: beta
# Beyond its pitchfork curve the central equilibrium has two unstable directions.
launch: leading
explore: [a=3.2:4.5, b=0.2:0.65]
