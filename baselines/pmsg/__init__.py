"""The PMSG with a grid converter (Alvarado Barrios, 2010): its laws."""
