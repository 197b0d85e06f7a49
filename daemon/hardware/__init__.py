"""From the hardware tables of a config to running drivers: assembly, locks, calibration, safe-stop."""
