# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The same workflow on small grids.
extends: config.yaml
resolution: 120
diagrams:  # and fewer turns of the longest spirals
  lorenz: {curves: {l5: {turns: 2}}}
  lorenz_zoom: {curves: {spiral: {turns: 1.5}}}
  shimizu_morioka_t_point: {curves: {spiral: {turns: 3}}}
  shimizu_morioka_detail: {curves: {H3: {turns: 1.5}, H4a: {turns: 1.5}, H4b: {turns: 1.5}, LA2: {tolerances: {max_points: 150}}}}
  laser_g52: {curves: {spiral: {turns: 2}}}
