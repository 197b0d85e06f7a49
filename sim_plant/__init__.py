"""The simulated plant: reactor, instruments, technician, faults and device emulators."""
