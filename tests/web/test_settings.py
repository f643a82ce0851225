"""A bad setting is refused at start-up, with its cause and without its password."""

import random
from urllib.parse import quote, unquote

import pytest
import redis

from app import create_app
from callbacks.hosting import redis_url
from callbacks.hosting.options import ServerOptions


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit):
        ServerOptions.read(arguments)
    return capsys.readouterr().err.split("error:")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://:hunter2@localhost?ssl=true", "rediss://"),
        ("redis://:hunter2@localhost?ssl_cert_reqs=none", "rediss://"),
        ("redis://:hunter2@localhost?timeout=1", "option timeout. It can take db"),
        ("redis://:hunter2@localhost?decode_responses=true", "one of its options"),
        ("redis://:hunter2@localhost?retry=3", "one of its options"),
        ("redis://:hunter2@localhost?socket_timeout=0", "seconds above 0"),
        ("redis://:hunter2@localhost?protocol=4", "2 or 3"),
        ("redis://:hunter2@localhost?db=first", "whole number"),
        ("rediss://:hunter2@localhost?ssl_ca_certs=absent.pem", "file that exists"),
        ("unix:///run/redis.sock?socket_keepalive=1&password=hunter2", "one of its options"),
        ("redis://:hunter2/x@localhost/0", "%2F"),
        ("redis://:123/hunter2@localhost/0", "%2F"),
        ("redis://:hunter2#x@localhost", "%23"),
        ("redis://:[hunter2]@localhost", "%5B"),
        ("redis://user:12?hunter2=x@localhost", "one of its options"),
        ("redis://:hunter2@localhost:65536", "host:port"),
        ("redis://:hunter2@localhost/cache", "/number"),
        ("redis://:hunter2@local..host", "host:port"),
        ("http://:hunter2@localhost", "a URL such as"),
    ],
)
def test_a_bad_redis_url(url, cause, capsys, monkeypatch):
    message = refusal(capsys, "--redis-url", url)
    assert cause in message and "hunter2" not in message
    monkeypatch.setenv("REDIS_URL", url)
    assert refusal(capsys) == message
    with pytest.raises(ValueError, match=r"The Redis URL") as raised:
        create_app(ServerOptions(redis_url=url))
    assert "hunter2" not in str(raised.value) and raised.value.__suppress_context__


@pytest.mark.parametrize("url", ["redis://:hun ter/2@localhost", "redis://localhost?password=hunter2"])
def test_a_misplaced_url_keeps_its_password(url, capsys):
    assert "hun" not in refusal(capsys, url) + refusal(capsys, "--port", url) + repr(
        ServerOptions(redis_url=url)
    )


def test_any_password_is_read_whole_or_refused_unseen():
    rng, accepted = random.Random(0), 0
    for _ in range(500):
        password = "".join(rng.choices(["Zq", "Xj", "7", *"/?#@:[]&=+! é"], k=rng.randint(1, 6)))
        assert redis_url.checked(f"redis://:{quote(password, safe='')}@localhost:6379/0")
        try:
            given = redis.connection.parse_url(redis_url.checked(f"redis://:{password}@localhost:6379/0"))
        except ValueError as error:
            assert "Zq" not in str(error) and "Xj" not in str(error)
        else:
            assert (given["host"], given["password"]) == ("localhost", password)
            accepted += 1
    assert 50 < accepted < 450


@pytest.mark.parametrize("scheme", ["redis", "rediss", "unix"])
def test_every_option_that_is_allowed_is_one_that_the_client_takes(scheme, tmp_path):
    (tmp_path / "file").touch()
    address = "/absent.sock" if scheme == "unix" else "localhost"
    for name, (holds, _) in redis_url._OPTIONS[scheme].items():
        value = next(filter(holds, ["2", "true", "none", str(tmp_path / "file"), str(tmp_path)]))
        pool = redis.ConnectionPool.from_url(redis_url.checked(f"{scheme}://{address}?{name}={value}"))
        assert name in pool.connection_kwargs or name == "max_connections"
        pool.make_connection()  # This connects to nothing, but fails on an option that it does not know.


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("user/a@example.org/proxy/8050", "/user/a@example.org/proxy/8050/"),
        ("/user/a%40example.org/", "/user/a%40example.org/"),
        ("/user/a+b~c/", "/user/a+b~c/"),
        ("/señal/", "/se%C3%B1al/"),
        ("/r&d/o'neil/100%/", "/r%26d/o%27neil/100%25/"),
        ("", "/"),
    ],
)
def test_a_prefix_is_safe_in_a_page_and_answers(given, kept):
    options = ServerOptions.read(["--prefix", given])
    assert options.prefix == kept
    client = create_app(options).server.test_client()
    for spelling in (kept, quote(unquote(kept)), "/"):
        assert client.get(spelling + "health").text == "OK"


@pytest.mark.parametrize(
    "prefix", ["https://host/lab/", "/a/../b", "/%2e%2e/", "/a?b", "/a b", '/a"b', "/a\\b"]
)
def test_a_bad_prefix(prefix, capsys):
    assert "--prefix: must be a path such as /explorer/" in refusal(capsys, "--prefix", prefix)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["assets", "upload", "health"])
def test_a_prefix_may_be_named_like_a_route(name):
    client = create_app(ServerOptions(prefix=f"/{name}/")).server.test_client()
    for start in ("/", f"/{name}/"):
        assert client.get(start + "assets/base.css").mimetype == "text/css"
        assert client.get(start + "health").text == "OK" and "<title>" in client.get(start).text
        assert client.post(start + "upload", data=b"1").status_code == 200


def test_an_origin_that_no_header_can_hold(capsys):
    assert "in ASCII" in refusal(capsys, "--embed", "https://σ.example")
