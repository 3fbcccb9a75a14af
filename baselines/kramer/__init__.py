"""The static Kramer drive (Evangelista, 2012): its laws."""
