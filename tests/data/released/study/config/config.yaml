extends: base.yaml
scans:
  finished:
    model: lorenz
    x: r=10:40:100
    y: {parameter: sigma, start: 8, stop: 12, points: 6, scale: log}
    fixed: {b: 8/3}
    chunk: 4
    kneading:
      {separatrix: right, escape_radius: 1e5, length: 16, rule: winding, projection: z, precision: double,
       verify: true, refine: false, max_time: 500, max_steps: 5000}
    picture: {show: invariant, q: 0.6, window: "1:16", trusted: true, colours: magma}
    reductions: [{show: word, window: "0:4"}]
    centres: true
    diagrams: [plane]
  half:
    model: model.yaml
    x: alpha=0.3:0.6:8
    y: lambda=0.6:1:8
    chunk: 4
    kneading: {length: 16, rule: section, section: z - 1, direction: falling}
    picture: complexity
    reductions: []
  chaos:
    model: lorenz
    x: r=10:40:8
    y: sigma=8:12:4
    chunk: 4
    lyapunov: {count: 2, time: 50, transient: 10, separatrix: left, escape_radius: 1e5}
    compare: finished
diagrams:
  plane:
    scan: finished
    model: lorenz
    x: r=10:30
    y: sigma=8:12
    fixed: {b: 8/3}
    kneading: {rule: turning_point}
    curves:
      loop: {kind: homoclinic, word: "+", marks: {sigma: 10}, turns: 2}
      hopf: {kind: hopf, near: {r: 25, sigma: 10}, equilibrium: side, start: attractor, along: r, x: "r=20:30"}
