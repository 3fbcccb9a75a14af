"""The 2 MW doubly fed turbine."""
