"""The NREL 5 MW turbine (Jonkman et al., 2009): its laws."""
