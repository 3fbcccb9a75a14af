"""The boost converter and battery (Martínez Guerrero, 2018): its laws."""
