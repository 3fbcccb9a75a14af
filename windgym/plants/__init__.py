"""Physics only: parameters, derivative, outputs, stored energy and trim. One file per plant."""
