"""The law `max-load`: the highest feed that the reactor bears, found with no set-point and no kinetics."""
