"""The EIM Assistance Energy Transfer Surcharge and its allocation (29.11(t))."""
