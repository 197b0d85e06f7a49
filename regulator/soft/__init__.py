"""The digester's soft sensor: COD now, from gas, pH, the feed and late lab results.

blocks      averages the signals, and measures their noise
model       the reactor's equations;  priors: what is believed of it beforehand;  tuning: fitted constants
kalman      a filter's algebra;  hypothesis: one filter at work;  bank: several, weighted
smoother    the forecast that needs no model, and the lab's scatter
record      how well each forecast has predicted the lab
sensor      the whole, which combines the forecasts by that record
"""
