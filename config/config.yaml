# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The scans, diagrams and figures of Barrio, Shilnikov and Shilnikov (2012).
# docs/configuration.md describes every key. Each `near` is a rough guess, read off a scan.
paper: true
q: [0.5, 0.7, 0.9]

scans:
  lorenz:
    model: lorenz
    x: r=10:130:1000
    y: sigma=0.5:65:1000
    centres: true
  lorenz_zoom:
    model: lorenz
    x: r=24:36:1000
    y: sigma=7.5:13:1000
    centres: true
  lorenz_extended:
    model: lorenz
    x: r=10:400:1000
    y: sigma=1:80:1000
    centres: true
  lorenz_lyapunov:
    model: lorenz
    x: r=10:130:500
    y: sigma=0.5:65:500
    lyapunov: {time: 200, transient: 30}
    compare: lorenz
  lorenz_extended_lyapunov:
    model: lorenz
    x: r=10:400:500
    y: sigma=1:80:500
    lyapunov: {time: 120, transient: 20}
    compare: lorenz_extended
  shimizu_morioka:
    model: shimizu_morioka
    x: alpha=0.02:0.8:1000
    y: lambda=0.3:1.6:1000
    centres: true
  shimizu_morioka_zoom:
    model: shimizu_morioka
    x: alpha=0.33:0.45:1000
    y: lambda=0.72:0.84:1000
    picture: {window: "7:50", q: 0.8}
    centres: true
  shimizu_morioka_spectrum:
    model: shimizu_morioka
    x: alpha=0.02:0.8:500
    y: lambda=0.3:1.6:500
    lyapunov: {count: 3, time: 3000, transient: 1000}
    picture: attractor
    compare: shimizu_morioka
  shimizu_morioka_lyapunov:
    model: shimizu_morioka
    x: alpha=0.15:0.6:1000
    y: lambda=0.45:1.15:1000
    lyapunov: {time: 400, transient: 0}  # the spirals are a trace of the separatrix's first turns
  laser:
    model: laser
    x: a=3.2:4.5:1000
    y: b=0.2:0.65:1000
    centres: true

diagrams:
  lorenz_cycles:
    model: lorenz
    x: r=0:31
    curves:
      L: {kind: cycles, start: hopf, near: {r: 25}, marks: {r: [19, 24.2]}}
  lorenz:
    model: lorenz
    x: r=0:130
    y: sigma=0.2:65
    curves:
      pitchfork: {kind: pitchfork, near: {r: 2, sigma: 20}, marks: &classic {sigma: 10}}
      l1: {kind: homoclinic, word: "+", near: {r: 14, sigma: 11}, marks: *classic}
      l2: {kind: cycle_connection, word: "+(-)", near: {r: 24, sigma: 11}, marks: *classic}
      l3: {kind: hopf, near: {r: 25, sigma: 11}, marks: *classic}
      l4: {kind: homoclinic, word: "+-", near: {r: 53, sigma: 11}, marks: *classic}
      l5: {kind: homoclinic, word: "+-+", near: {r: 63, sigma: 11}, marks: *classic}
      lK: {kind: hook, x: "r=20:45", y: "sigma=4:25", near: {r: 30, sigma: 12}, marks: *classic}
      Q0: {kind: t_point, near: {r: 31, sigma: 10}}
      Q1: {kind: t_point, near: {r: 85, sigma: 12}}
      focus_loop: {kind: focus_homoclinic, near: {r: 31, sigma: 10}}
  lorenz_zoom:
    scan: lorenz_zoom
    curves:
      turns12: {kind: homoclinic, word: "+------------", near: {r: 34, sigma: 10}}
      turns16: {kind: homoclinic, word: "+----------------", near: {r: 33, sigma: 10}}
      turns20: {kind: homoclinic, word: "+--------------------", near: {r: 32.3, sigma: 10}}
      spiral: {kind: homoclinic, word: "+--------------------------", near: {r: 31.7, sigma: 10}, turns: 6}
  shimizu_morioka:
    model: shimizu_morioka
    x: alpha=0.02:1.4
    y: lambda=0.3:1.6
    curves:
      AH: {kind: hopf, near: {alpha: 1, lambda: 1}, marks: &pathway {alpha: 1.15}}
      HB: {kind: homoclinic, word: "+", near: {alpha: 0.4, lambda: 1.2}, marks: *pathway}
      SN: {kind: cycle_fold, start: hopf, along: lambda, near: {alpha: 0.35, lambda: 1.25}}
      LA: {kind: cycle_connection, word: "+(-)", near: {alpha: 0.3, lambda: 1.24}}
      H2: {kind: homoclinic, word: "+-", near: {alpha: 0.64, lambda: 0.73}}
      AZ: {kind: hook, x: "alpha=0.05:0.6", near: {alpha: 0.5, lambda: 0.67}}
  shimizu_morioka_detail:
    scan: shimizu_morioka
    curves:
      PF: {kind: cycle_pitchfork, near: {alpha: 0.63, lambda: 0.7}}
      PD: {kind: period_doubling, near: {alpha: 0.5, lambda: 0.52}}
      LA2: {kind: cycle_connection, word: "+-(-+)", near: {alpha: 0.517, lambda: 1}, tolerances: {max_points: 500}}
      H3: {kind: homoclinic, word: "+-+", near: {alpha: 0.28, lambda: 0.6}, turns: 3}
      H4a: {kind: homoclinic, word: "+-+-", near: {alpha: 0.49, lambda: 0.58}, turns: 3}
      H4b: {kind: homoclinic, word: "+--+", near: {alpha: 0.42, lambda: 0.65}, turns: 3}
  shimizu_morioka_t_point:
    scan: shimizu_morioka
    curves:
      T: {kind: t_point, near: &spiral_centre {alpha: 0.39, lambda: 0.78}}
      spiral: {kind: homoclinic, word: "+--", near: {alpha: 0.48, lambda: 0.75}}
      focus_loop: {kind: focus_homoclinic, near: *spiral_centre, marks: &cuts {alpha: [0.38, 0.37, 0.36, 0.34, 0.32, 0.3, 0.28]}}
      focus_pair: {kind: focus_heteroclinic, near: *spiral_centre, marks: *cuts}
  shimizu_morioka_cycles:
    model: shimizu_morioka
    x: alpha=0.45:0.8
    fixed: {lambda: 0.85}
    curves:
      figure8: {kind: cycles, near: {alpha: 0.75}, marks: {alpha: 0.5}}
  laser:
    model: laser
    x: a=3.2:4.8
    y: b=0.2:0.75
    curves: &laser
      PF: {kind: pitchfork, near: {a: 4.4, b: 0.5}}
      AH0: {kind: hopf, equilibrium: saddle, near: {a: 4.65, b: 0.55}}
      AH12: {kind: hopf, near: {a: 3.9, b: 0.56}}
      Hom: {kind: homoclinic, word: "+-", near: {a: 4.16, b: 0.53}}
      T: {kind: t_point, near: {a: 3.95, b: 0.44}}
  laser_g52:
    model: laser
    x: a=3.2:4.9
    y: b=0.2:0.75
    fixed: {g: 52}
    curves:
      <<: *laser
      AH0: {kind: hopf, equilibrium: saddle, near: {a: 4.75, b: 0.55}}
      Hom: {kind: homoclinic, word: "+-", near: {a: 4.25, b: 0.54}}
      T: {kind: t_point, near: {a: 4.05, b: 0.445}}
      HE: {kind: focus_heteroclinic, near: {a: 4.05, b: 0.445}}
      spiral: {kind: homoclinic, word: "+--", near: {a: 3.88, b: 0.433}, turns: 4}
  laser_sigma2:
    model: laser
    x: a=2.2:4.7
    y: b=0.1:1.45
    fixed: {sigma: 2}
    curves:
      PF: {kind: pitchfork, near: {a: 4, b: 0.8}}
      AH0: {kind: hopf, equilibrium: saddle, near: {a: 4.5, b: 1.25}}
      AH12: {kind: hopf, near: {a: 3.6, b: 0.85}}
      Hom: {kind: homoclinic, word: "+-", near: {a: 2.76, b: 0.4}, turns: 3}
      T: {kind: t_point, near: {a: 3.27, b: 0.52}}
