"""The Celery side: workers, the coordinator and the embedded local stack."""
