"""One browser's connection, cheap enough that hundreds can share the server's cores."""

import asyncio
import gzip
import re
from collections.abc import Mapping

import orjson

from .lanes import addressed, answer_in, envelope

_PATIENCE = 60


async def _chunks(reader: asyncio.StreamReader) -> bytes:
    chunks = []
    while size := int(await reader.readline(), 16):
        chunks.append((await reader.readexactly(size + 2))[:-2])
    await reader.readline()
    return b"".join(chunks)


class Visitor:
    """Accepts gzip, as browsers do over plain HTTP, and keeps its connection if the server allows."""

    def __init__(self, port: int, is_release: bool = False) -> None:
        self.port, self.is_release = port, is_release
        self._held: dict[str, list[str]] = {}
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    def __enter__(self) -> "Visitor":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None

    async def send(
        self, path: str, body: bytes | None = None, kind: str = "application/json"
    ) -> tuple[bytes, bytes]:
        """The head and the undecoded body of the response to a GET, or to a POST if there is a body."""
        if not self._streams or self._streams[0].at_eof():
            self.close()
            self._streams = await asyncio.open_connection("127.0.0.1", self.port, limit=2**20)
        reader, writer = self._streams
        request = f"{'GET' if body is None else 'POST'} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
        request += "" if body is None else f"Content-Type: {kind}\r\nContent-Length: {len(body)}\r\n"
        try:
            async with asyncio.timeout(_PATIENCE):
                writer.write(f"{request}Accept-Encoding: gzip, deflate\r\n\r\n".encode() + (body or b""))
                head = (await reader.readuntil(b"\r\n\r\n")).lower()
                if not head.startswith(b"http/1.1 200"):
                    raise RuntimeError(f"{path}: {head.splitlines()[0].decode()}")
                size = re.search(rb"content-length: (\d+)", head)
                content = await (reader.readexactly(int(size[1])) if size else _chunks(reader))
        except BaseException:
            self.close()
            raise
        if b"connection: close" in head:
            self.close()
        return head, content

    async def post(self, path: str, request: object) -> dict:
        head, content = await self.send(f"/{path}", orjson.dumps(request))
        return orjson.loads(gzip.decompress(content) if b"content-encoding: gzip" in head else content)

    async def finish(self, lane: str, state: Mapping[str, object]) -> None:
        """Ask for each step of a lane's work, until it is done. Like the page, say which arrays are held."""
        token = None
        while True:
            request = envelope(lane, state, token) | {"held": self._held.get(lane, [])}
            answer = answer_in(await self.post(*addressed(request, self.is_release)), lane)
            if "error" in answer:
                raise RuntimeError(answer["error"]["message"])
            traces = (trace for figure in answer["figures"].values() for trace in figure["data"])
            keys = (trace.get(side) for trace in traces for side in "xy")
            self._held[lane] = list({key for key in keys if isinstance(key, str)})
            if (token := answer["next"]) is None:
                return
