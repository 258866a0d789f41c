"""Alembic migrations. A revision's id is the format version that it produces."""

from pathlib import Path

from sqlalchemy import Connection


def upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    command.upgrade(config, "head")
