"""Intertie energy: the day-ahead, FMM and RTD settlements of a static resource."""
