"""Reset and step for any task, with its time limit, trips, noise and delay."""
