"""Alembic's scripts. `planner.store.schema` runs them."""
