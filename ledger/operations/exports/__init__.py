"""Curtailing exports after HASP (34.12.4), and sharing a constrained path (34.12.3)."""
