# The scans of Barrio, Shilnikov and Shilnikov (2012). docs/configuration.md describes every key.
q: [0.5, 0.7, 0.9]

scans:
  lorenz:
    model: lorenz
    x: r=10:130:1000
    y: sigma=0.5:65:1000
    kneading: {rule: winding}
  lorenz_lyapunov:
    model: lorenz
    x: r=10:130:500
    y: sigma=0.5:65:500
    lyapunov: {time: 100, transient: 20}
    compare: lorenz
  shimizu_morioka:
    model: shimizu_morioka
    x: alpha=0.02:0.8:1000
    y: lambda=0.3:1.6:1000
  laser:
    model: laser
    x: a=3.2:4.5:1000
    y: b=0.2:0.65:1000
