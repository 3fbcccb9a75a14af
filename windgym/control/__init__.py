"""Control laws and observers, each written once for the inner loops and the baselines."""
