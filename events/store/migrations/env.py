"""Alembic's entry point. The store hands it a connection that already holds the write lock."""

from alembic import context

from events.store.tables import FORMAT_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=FORMAT_TABLE)
context.run_migrations()
