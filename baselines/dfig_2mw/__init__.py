"""Controllers of the 2 MW doubly fed turbine."""
