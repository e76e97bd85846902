"""What the supervisor knows of the vehicle: its telemetry, its pack, and the hovers that were seen."""
