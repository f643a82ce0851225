"""Checking a Redis URL without connecting. No message repeats any of it, since it may hold a password."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import parse_qsl, urlsplit

from detection_core import InputError

_Rule = tuple[Callable[[str], object], str]

_TEXT: _Rule = (bool, "some text")
_WHOLE: _Rule = (re.compile("[0-9]{1,9}").fullmatch, "a whole number")
_SECONDS: _Rule = (re.compile(r"(?=.*[1-9])[0-9]{0,6}\.?[0-9]+").fullmatch, "a number of seconds above 0")
_FLAG: _Rule = (re.compile("(?i)true|false|yes|no|[01]").fullmatch, "true or false")
_FILE: _Rule = (os.path.isfile, "a file that exists")

# redis-py passes any option on unchecked, and most that it does not know fail only at the first lookup.
_UNIX: dict[str, _Rule] = {
    "db": _WHOLE,
    "username": _TEXT,
    "password": _TEXT,
    "client_name": (re.compile("[!-~]+").fullmatch, "ASCII text without spaces"),
    "protocol": (re.compile("[23]").fullmatch, "2 or 3"),
    "health_check_interval": _WHOLE,
    "max_connections": _WHOLE,
    "retry_on_timeout": _FLAG,
    "socket_timeout": _SECONDS,
    "socket_connect_timeout": _SECONDS,
}
_TCP: dict[str, _Rule] = _UNIX | {"socket_keepalive": _FLAG}
_TLS: dict[str, _Rule] = _TCP | {
    "ssl_ca_certs": _FILE,
    "ssl_ca_path": (os.path.isdir, "a folder that exists"),
    "ssl_certfile": _FILE,
    "ssl_keyfile": _FILE,
    "ssl_password": _TEXT,
    "ssl_ciphers": _TEXT,
    "ssl_cert_reqs": (re.compile("none|optional|required").fullmatch, "none, optional or required"),
    "ssl_check_hostname": _FLAG,
}
_OPTIONS = {"unix": _UNIX, "redis": _TCP, "rediss": _TLS}


def _has_a_sound_address(url: str) -> bool:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme == "unix":
            return bool(parts.path) and not parts.hostname and "@" not in parts.path and "#" not in url
        (parts.hostname or "").encode("idna")
        return parts.port != 0 and bool(re.fullmatch("(/[0-9]*)?/?", parts.path)) and "#" not in url
    return False


def checked(url: str) -> str:
    """The URL, or a ValueError that says what it must be."""
    if not re.fullmatch("(rediss?|unix)://.+", url):
        raise InputError("must be a URL such as redis://redis:6379/0")
    if not _has_a_sound_address(url):
        raise InputError(
            "must read redis://user:password@host:port/number, or unix:///path. "
            "In a password, write / as %2F, ? as %3F, # as %23, [ as %5B and ] as %5D"
        )
    parts = urlsplit(url)
    allowed = _OPTIONS[parts.scheme]
    for name, value in parse_qsl(parts.query, keep_blank_values=True):
        if name == "ssl" or (name in _TLS and name.startswith("ssl_") and name not in allowed):
            raise InputError(f"cannot take the option {name}. For TLS, start the URL with rediss://")
        if name not in allowed:
            which = "the option timeout" if name == "timeout" else "one of its options"
            raise InputError(f"cannot take {which}. It can take {', '.join(allowed)}")
        holds, wanted = allowed[name]
        if not holds(value):
            raise InputError(f"must have {wanted} for its option {name}")
    return url
