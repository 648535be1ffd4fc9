"""The record of campaigns in SQLite or PostgreSQL: tables, views, migrations and queries."""
