"""The digester's soft sensor: COD now, from gas, pH, the feed and late lab results.

`sensor` is the whole. It keeps a `memory`, which `assimilation` brings up to date and `outlook` reads.

- `blocks` averages the signals and measures their noise.
- `gas_response` tells whether the gas answers the feed.
- `model` has the reactor's equations, `priors` what is believed of it beforehand, and `tuning` the walks.
- `kalman` is a filter's algebra, `hypothesis` one filter at work, and `bank` several, weighted.
- `smoother` is the forecast that needs no model.
- `record` keeps how well each forecast has predicted the lab.
"""
