"""Files that come with a request. They stream to disk, within the limits of any file."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator
from hashlib import sha256
from pathlib import Path, PureWindowsPath

from starlette.exceptions import HTTPException
from starlette.requests import Request

from events import limits
from events.errors import printable

FILES_AT_ONCE = 200


async def limited(request: Request) -> AsyncGenerator[bytes]:
    too_large = HTTPException(
        413, f"the upload is over the limit of {limits.UNPACKED_BYTES >> 30} GiB; split it"
    )
    if int(request.headers.get("content-length") or 0) > limits.UNPACKED_BYTES:
        raise too_large
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limits.UNPACKED_BYTES:
            raise too_large
        yield chunk


async def save(chunks: AsyncIterator[bytes], path: Path) -> str:
    """Returns the content's digest."""
    digest = sha256()
    with path.open("wb") as file:
        async for chunk in chunks:
            digest.update(chunk)
            await asyncio.to_thread(file.write, chunk)
    return digest.hexdigest()


def file_name(given: str) -> str:
    """For messages and profiles only. It is never used as a path."""
    return printable(PureWindowsPath(given).name)[-limits.NAME_CHARS :] or "upload"
