-- The image gives POSTGRES_PASSWORD to its superuser. Move it to the plain role. The superuser can
-- then log in only inside the container: docker compose exec postgres psql -U postgres
\getenv password POSTGRES_PASSWORD
ALTER ROLE theatre PASSWORD :'password';
ALTER ROLE postgres PASSWORD NULL;
