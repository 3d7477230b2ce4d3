# The same workflow on small grids.
extends: config.yaml
resolution: 120
