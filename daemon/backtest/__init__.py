"""A plant's past logs, run through the control core. Start at `run.backtest`.

log       the files, as one series of entries, and the config that suits them
readings  stands in for the instruments
replay    plays the operator and the technician, and notes each forecast and alarm
verdict   scores the forecasts, and says what follows from that
summary   the outcome as data and as text; report draws it
"""
