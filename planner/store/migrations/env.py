"""Run the migrations on the caller's connection, inside the caller's transaction."""

from alembic import context

from planner.store.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["db"], version_table=VERSION_TABLE)
context.run_migrations()
