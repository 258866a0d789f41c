"""Questions about the amounts: why they are, why they changed, and where a statement differs."""
