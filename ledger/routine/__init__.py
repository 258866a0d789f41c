"""The daily routine: finding what needs doing."""
