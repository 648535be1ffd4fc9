"""The Celery app. The broker only wakes workers, so nothing here tries to make it reliable."""

import ssl
from urllib.parse import urlsplit

from celery import Celery

from planner.errors import Fault, InputError

TASK = "theatre.trajectory"


def celery_app(broker: str, queue: str = "theatre") -> Celery:
    _check(broker)
    app = Celery("theatre", set_as_current=False, fixups=[])
    app.conf.update(
        # These two are the only ones that a CELERY_BROKER_URL left in the shell cannot override.
        broker_read_url=broker,
        broker_write_url=broker,
        broker_transport_options={
            "socket_timeout": 4,
            "socket_connect_timeout": 4,
            "socket_keepalive": True,
            "health_check_interval": 5,
        },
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
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_max_tasks_per_child=20,
        worker_proc_alive_timeout=60,
        worker_send_task_events=True,
        worker_redirect_stdouts=False,
    )
    if broker.startswith("rediss:") and "ssl_" not in urlsplit(broker).query:
        # Celery's own default is to trust any certificate.
        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED}
    return app


def _check(broker: str) -> None:
    """Only this form, because Celery and Flower hide the password in no other."""
    try:
        url = urlsplit(broker)
        number = url.path.removeprefix("/") or "0"
        whole = url.hostname and url.port != 0 and number.isdecimal() and not url.fragment
        plain = "password" not in url.query and ";" not in broker
        if url.scheme in ("redis", "rediss") and whole and plain:
            return
    except ValueError:
        pass
    raise InputError(
        Fault(
            "The broker's URL cannot be read",
            "Use redis://:PASSWORD@HOST:PORT/0, or rediss:// for TLS, and percent-encode any "
            "punctuation in the password",
        )
    )
