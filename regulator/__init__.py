"""The mathematics: models, control laws, estimators, gain design and fitting. No I/O, no clock."""
