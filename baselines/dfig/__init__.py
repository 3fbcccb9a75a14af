"""The doubly fed generator (Evangelista, 2012): its laws."""
