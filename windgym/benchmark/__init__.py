"""Running policies on shared episodes, and reporting how they compare."""
