# Each curve is solved for at two values of its second parameter: the model's own, and `mark`.
# AUTO starts from the model's `start`, and varies the first parameter within `x` until it meets the special point.
# `auto` holds the first parameter at those two, from AUTO-07p 0.9.2 (Doedel, Oldeman and others).
delayed logistic, Neimark-Sacker:
  model: &delayed
    map: {x: "r*x*(1 - y) + e", y: x}
    parameters: {r: 1.8, e: 0}
    start: [0.4444, 0.4444]
  kind: hopf
  x: r=1.5:2.3
  y: e=-0.02:0.1
  near: {r: 2, e: 0}
  mark: 0.08
  auto: [2.0000000003, 1.8518518522]
delayed logistic, the tongue 1/7:
  model: {<<: *delayed, parameters: {r: 2.19, e: 0}}
  iterates: 7
  kind: cycle_fold
  x: r=1.9:2.195
  y: e=-0.02:0.05
  near: {r: 2.178, e: 0}
  mark: 0.01
  auto: [2.1763981144, 2.1710027836]
Ikeda, doubling:
  model: &ikeda
    definitions: {phase: "0.4 - 6/(1 + x^2 + y^2)"}
    map: {x: "A + B*(x*cos(phase) - y*sin(phase))", y: "B*(x*sin(phase) + y*cos(phase))"}
    parameters: {B: 0.2, A: 1}
    start: [0.8, 0]
  kind: period_doubling
  x: B=0.1:0.8
  y: A=0.7:1.3
  near: {B: 0.36, A: 1}
  mark: 0.85
  auto: [0.4027006301, 0.3617200052]
Ikeda, second doubling:
  model: {<<: *ikeda, parameters: {B: 0.5, A: 1}}
  iterates: 2
  kind: period_doubling
  x: B=0.45:0.8
  y: A=0.7:1.3
  near: {B: 0.61, A: 1}
  mark: 0.9
  auto: [0.5916237064, 0.6220374348]
Bazykin, Hopf:
  model: &bazykin
    equations: {x: "x - x*y/(1 + alpha*x) - 0.01*x^2", y: "-y + x*y/(1 + alpha*x) - delta*y^2"}
    parameters: {alpha: 0.05, delta: 0.2}
    start: [1.3, 1]
  kind: hopf
  x: alpha=0.02:0.5
  y: delta=0.05:0.4
  near: {alpha: 0.2, delta: 0.2}
  mark: 0.12
  auto: [0.2398342550, 0.1366795106]
Bazykin, fold:
  model: {<<: *bazykin, parameters: {alpha: 0.05, delta: 0.3}}
  kind: fold
  x: alpha=0.02:0.8
  y: delta=0.1:0.6
  near: {alpha: 0.37, delta: 0.3}
  mark: 0.4
  auto: [0.3616783174, 0.3140465279]
Genesio-Tesi, doubling:
  model:
    equations: {x: y, y: z, z: "-x - b*y - a*z + x^2"}
    parameters: {a: 1, b: 1.1}
    start: [0.01, 0, 0]
  kind: period_doubling
  x: a=0.3:1.1
  y: b=0.9:1.5
  near: {a: 0.56, b: 1.1}
  mark: 1.3
  auto: [0.5530124083, 0.4117711068]
Steinmetz-Larter, torus:
  model: &steinmetz
    definitions: {p: 0.1631021*A*B*X, q: 0.046875*A*B*Y}
    equations:
      A: -p - q + k7 - 0.1175*A
      B: -p - q + k8
      X: p - 2500*X^2 + 2*q - 20*X + 0.001
      Y: -q + 2500*X^2 - 1.104*Y
    parameters: {k7: 0.7, k8: 0.5}
    start: [1.7, 27, 0.0152, 0.177]
  kind: torus
  x: k7=0.69:1.3
  y: k8=0.45:0.8
  near: {k7: 0.716, k8: 0.5}
  mark: 0.6
  auto: [0.7164335644, 0.9071831089]
