"""The report of a comparison, and the parts that other results borrow from it."""
