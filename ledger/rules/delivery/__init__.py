"""The Under/Over Delivery Charge and its daily credit (11.31)."""
