"""The digester's soft sensor: COD now, from gas, pH, the feed and late lab results.

`model` is the reactor as the sensor sees it, and `priors` what is believed of it beforehand. `kalman` is the
filter's algebra, `candidate` one filter at work, `pool` what the filters are fed, `omens` the warnings, and
`sensor` the whole.
"""
