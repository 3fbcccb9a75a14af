"""The yawing turbine and buck converter (Orozco Galaviz, 2020): its laws."""
