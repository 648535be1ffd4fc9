"""Keep the broker's queue in step with the database. Any number of processes may do so at once."""

from sqlalchemy import Engine

from planner.store import jobs
from worker.broker import Broker
from worker.settings import beat_seconds

#: The queue is kept this short, and each job that starts tops it up. So the database decides
#: the order until the last moment, and a new campaign never waits behind the whole of another.
QUEUE_LENGTH = 4


def sweep(engine: Engine, broker: Broker, campaign: str | None = None) -> None:
    """Requeue the jobs of silent workers, and publish again what the broker lost."""
    jobs.expire_leases(engine)
    # With a full queue nothing is published, and a refusal to write would go unseen.
    broker.probe()
    # The grace covers a message that has left the queue and is about to be claimed.
    jobs.reconcile_messages(engine, broker.waiting(), grace_seconds=5 * beat_seconds())
    top_up(engine, broker, campaign)


def top_up(engine: Engine, broker: Broker, campaign: str | None = None) -> None:
    if (room := QUEUE_LENGTH - len(broker.waiting())) > 0:
        for job in jobs.take_unpublished(engine, room, campaign):
            broker.publish(job)
