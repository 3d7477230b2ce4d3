# yaml-language-server: $schema=../schemas/config.schema.json
# Run `snakemake` in this study's folder. Each scan gets its pictures in results/figures.
q: [0.5, 0.7, 0.9]

scans:
  example:
    model: model.yaml          # or a built-in name, such as lorenz or rossler
    x: alpha=0.02:0.8:300      # name=start:stop:points; add :log for a logarithmic axis
    y: lambda=0.3:1.6:300
    kneading: {length: 50}
    picture: {q: 0.7}
    # centres: true            # find and mark the T-points
  # example_lyapunov:
  #   model: model.yaml
  #   x: alpha=0.02:0.8:200
  #   y: lambda=0.3:1.6:200
  #   lyapunov: {time: 1000}
  #   compare: example
