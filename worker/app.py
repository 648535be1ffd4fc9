"""The Celery app. The broker only wakes workers, so nothing here tries to make it reliable."""

from celery import Celery
from kombu.transport import TRANSPORT_ALIASES

from worker.address import read_address

TASK = "theatre.trajectory"
#: Every key and channel starts with this, so that other applications can share the server.
PREFIX = "theatre."

# By alias, since Kombu looks the transport up again each time that it tries the next Sentinel.
TRANSPORT_ALIASES.update(redis="worker.transport:Redis", sentinel="worker.transport:Sentinel")


def celery_app(broker: str, queue: str = "jobs") -> Celery:
    address = read_address(broker)
    app = Celery("theatre", set_as_current=False, fixups=[])
    app.conf.update(
        # These two are the only ones that a CELERY_BROKER_URL left in the shell cannot override.
        broker_read_url=address.url,
        broker_write_url=address.url,
        broker_use_ssl=address.tls,
        broker_transport_options={
            **address.options,
            "global_keyprefix": PREFIX,
            "fanout_patterns": False,
        },
        # Such as a server that has become a replica. Celery would end the worker.
        broker_channel_error_retry=True,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        accept_content=["json"],
        task_default_queue=queue,
        task_ignore_result=True,
        task_publish_retry=False,
        # With a late acknowledgement, long jobs run twice and a lost broker crashes the worker.
        task_acks_late=False,
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_enable_prefetch_count_reduction=False,
        # It cancels only tasks that are acknowledged late, so none. With False, Celery warns.
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_max_tasks_per_child=20,
        worker_proc_alive_timeout=60,
        worker_send_task_events=True,
        worker_redirect_stdouts=False,
    )
    return app
