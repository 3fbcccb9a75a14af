"""The single-phase induction motor (Rubio Astorga, 2013): its laws."""
