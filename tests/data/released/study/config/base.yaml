paper: false
q: [0.5, 0.7]
resolution: 8
scheduler:
results: output
