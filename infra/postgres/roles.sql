-- The database and its two roles. Run this with psql as a superuser. It is safe to run again.
--   theatre         owns the database, and has no other right. Workers and the web page use it.
--   theatre_reader  reads the views and nothing else. Analysts' own logins are members of it.
-- For other names, give psql `-v name=NAME`.
\set ON_ERROR_STOP on
\if :{?name}
\else
    \set name theatre
\endif
\set reader :name _reader

SELECT format('CREATE ROLE %I LOGIN', :'name')
WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = :'name') \gexec
SELECT format('CREATE ROLE %I', :'reader')
WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = :'reader') \gexec
SELECT format('CREATE DATABASE %I OWNER %I', :'name', :'name')
WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = :'name') \gexec

\connect :name
REVOKE ALL ON DATABASE :"name" FROM PUBLIC;
REVOKE CREATE ON SCHEMA public FROM PUBLIC;
GRANT CREATE ON SCHEMA public TO :"name";
GRANT CONNECT ON DATABASE :"name" TO :"reader";
-- Or any query could end the sessions of its own role, such as the workers'.
REVOKE EXECUTE ON FUNCTION pg_terminate_backend, pg_cancel_backend FROM PUBLIC;

-- The views that exist now. theatre-planner grants the others as it makes them.
SELECT format('GRANT SELECT ON %I TO %I', viewname, :'reader')
FROM pg_views WHERE schemaname = 'public' \gexec
