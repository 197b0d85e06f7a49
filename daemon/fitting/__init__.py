"""What `digesterd fit` reads and shows. The mathematics is in `regulator.fitting`."""
