"""The two-state digester's parameters, from a plant's feed and lab results. Start at `fit.fit`.

record      the data, cut into legs between samples
predictor   how well given parameters predict each next result
sampler     the parameters that do so well enough
fit         their intervals, and which of them the data leave open
forecast    the error of forecasts on results that the fit has not seen
"""
