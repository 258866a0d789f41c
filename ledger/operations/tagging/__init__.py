"""The deadlines and quantities of E-Tags (30.5.7)."""
