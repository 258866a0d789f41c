"""Each question's typed result, and the function that works it out. `Ledger` is the way to them."""
