"""Questions about the amounts: why they are, why they changed, and how to prove them."""
