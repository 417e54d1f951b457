"""What spins and colours share."""
