"""What stands in a page's address for a patient, since proxies and browsers keep addresses."""

import hashlib
import secrets
from collections.abc import Iterable

#: Without a secret, anyone could try every patient's number against an alias.
_SECRET = secrets.token_bytes(32)


def alias(case_id: str) -> str:
    """It holds until the server stops."""
    return hashlib.blake2s(case_id.encode(), key=_SECRET, digest_size=10).hexdigest()


def case_id_of(given: str, case_ids: Iterable[str]) -> str:
    """The id that has this alias. Anything else is taken for an id, as a program may give one."""
    if not given:
        return ""
    return next((case_id for case_id in case_ids if alias(case_id) == given), given)
