# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Systems beyond the paper's: `make examples`. docs/examples.md shows each picture.
results: results/examples
q: 0.7

scans:
  lorenz4d:
    model: lorenz4d
    x: r=15:80:500
    y: mu=0:16:500
    reductions: []
  chua:
    model: chua
    x: alpha=8:10.5:400
    y: beta=12:16:400
    fixed: {bias: 0.01}
    kneading: {separatrix: both}
  chua_loops:
    model: chua_cubic
    x: a=6:14:1000
    y: b=6:20:1000
    loops: 3
    picture: {colours: Spectral}
    reductions: []
  rossler:
    model: rossler
    x: c=2.5:7.5:400
    y: a=0.25:0.45:400
    kneading: {length: 300}
    picture: period
    reductions: []
  rossler_critical:
    model: rossler
    x: c=2.5:7.5:600
    y: a=0.25:0.45:600
    kneading: {critical: {minimum: y}}
  food_chain:
    model: food_chain
    x: K=0.85:1.15:400
    y: r=0.7:1.6:400
    kneading: {critical: {minimum: z}}
    reductions: []
  hindmarsh_rose:
    model: hindmarsh_rose
    x: b=2.5:3.15:300
    y: I=1.7:4.5:300
    kneading: {length: 150}
    picture: runs
    reductions: []
  duffing:
    model: duffing
    x: B=1:14:2000
    fixed: {k: 0.1}
    kneading: {length: 400}
    picture: complexity
    reductions: []
  henon3d:
    model: henon3d
    x: M1=-0.04:0.12:600
    y: M2=0.7:0.95:600
    lyapunov: {time: 5000, transient: 2000}
  laser:
    model: laser
    x: a=2.6:4.6:200
    y: b=0.25:0.95:200
    z: sigma=1.5:2:11
    reductions: []
    diagrams: [hom15, hom16, hom17, hom18, hom19, hom20]
  lorenz_loops:
    model: lorenz
    x: r=10:130:1000
    y: sigma=0.5:65:1000
    loops: {depth: 6, seams: true}
    reductions: []
  lorenz_angle:
    model: lorenz
    x: r=22:42:160
    y: sigma=4:22:160
    lyapunov: {time: 4000, angle: true}
    picture: angle
    diagrams: [lorenz_hook]
  shimizu_morioka_angle:
    model: shimizu_morioka
    x: alpha=0.1:0.66:160
    y: lambda=0.58:1.38:160
    lyapunov: {time: 20000, transient: 1000, angle: true}
    picture: angle
    diagrams: [shimizu_morioka_hook]
  rossler_peaks:
    model: rossler
    x: c=2.5:7.5:600
    y: a=0.25:0.45:600
    attractors: {}
    diagrams: [rossler]
  hindmarsh_rose_peaks:
    model: hindmarsh_rose
    x: b=2.5:3.15:500
    y: I=1.7:4.5:500
    attractors: {}
  brusselator_tongues:
    model: brusselator
    x: omega=0.2:1.3:500
    y: A=0:0.16:400
    attractors: {}
  henon:
    model: henon
    x: a=-0.3:2.2:600
    y: b=-0.5:0.5:500
    attractors: {}
    diagrams: [henon]
  circle_map:
    model: circle_map
    x: Omega=0:1:600
    y: K=0:1:500
    attractors: {}
    diagrams: [circle_map]
  rotation:
    model: circle_map
    x: Omega=0:1:600
    y: K=0:2:500
    attractors: {means: {rotation_number: Omega - K/(2*pi)*sin(2*pi*x)}}
    picture: {show: rotation_number, colours: turbo, vmin: 0, vmax: 1}
  izhikevich:
    model: izhikevich
    x: c=-60:-40:500
    y: d=1:8:400
    attractors: {}
  hyperchaos:
    model: baier_klein
    x: a=0.2:2:500
    y: b=-0.6:0.7:500
    lyapunov: {count: 3, time: 10000, transient: 2000}
    picture: signature
    reductions: [dimension]
  lorenz84:
    model: lorenz84
    x: F=6.6:7.2:100
    y: G=1.25:1.45:100
    attractors: {starts: 24, box: {x: "-3:3", y: "-3:3", z: "-3:3"}}
    picture: coexisting
    reductions: []

diagrams:
  rossler:
    scan: rossler_peaks
    curves:
      PD: {kind: period_doubling, windows: 4}
      SN: {kind: cycle_fold}
      Hom: {kind: homoclinic, near: {c: 4.9, a: 0.35}}
  henon:
    scan: henon
    curves:
      PD: {kind: period_doubling, windows: 6}
      SN: {kind: cycle_fold, windows: 6}
  circle_map:
    scan: circle_map
    curves: {SN: {kind: cycle_fold, windows: 11}}
  lorenz_hook:
    scan: lorenz_angle
    curves: {l_K: {kind: hook, near: {r: 30, sigma: 12}}}
  shimizu_morioka_hook:
    scan: shimizu_morioka_angle
    curves: {AZ: {kind: hook, x: "alpha=0.1:0.6", near: {alpha: 0.5, lambda: 0.67}}}
  # The laser's curve Hom in each of the six slices.
  hom15: &laser
    model: laser
    x: a=2.6:4.6
    y: b=0.25:0.95
    fixed: {sigma: 1.5}
    curves: {Hom: &hom {kind: homoclinic, word: "+-", near: {a: 3.5, b: 0.4}, turns: 2.5}}
  hom16: {<<: *laser, fixed: {sigma: 1.6}, curves: {Hom: {<<: *hom, near: {a: 3.32, b: 0.4}}}}
  hom17: {<<: *laser, fixed: {sigma: 1.7}, curves: {Hom: {<<: *hom, near: {a: 3.16, b: 0.4}}}}
  hom18: {<<: *laser, fixed: {sigma: 1.8}, curves: {Hom: {<<: *hom, near: {a: 3.01, b: 0.4}}}}
  hom19: {<<: *laser, fixed: {sigma: 1.9}, curves: {Hom: {<<: *hom, near: {a: 2.88, b: 0.4}}}}
  hom20: {<<: *laser, fixed: {sigma: 2}, curves: {Hom: {<<: *hom, near: {a: 2.76, b: 0.4}}}}
