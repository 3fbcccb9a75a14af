"""The 5 MW turbine in OpenFAST: single cases, campaigns of load cases, and an environment."""
