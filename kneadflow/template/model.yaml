# yaml-language-server: $schema=schemas/model.schema.json
# Put your own system here, and try it with `kneadflow check model.yaml`.
name: my_model
equations:                  # variable: its time derivative
  x: y
  y: x - lambda*y - x*z
  z: -alpha*z + x^2
parameters: {alpha: 0.45, lambda: 0.75}
saddle: {x: 0, y: 0, z: 0}  # expressions in the parameters, or a rough guess
observable: x               # its sign at each turn is the symbol
