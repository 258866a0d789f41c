"""Format 2: the tables of format 1, holding events that an older release would misread."""

revision = "2"
down_revision = "1"


def upgrade() -> None:
    """Only the format's number changes, which is what makes an older release refuse the ledger."""
