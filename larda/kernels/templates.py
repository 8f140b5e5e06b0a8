"""Keep compiled Jinja templates on disk, beside the kernels. A damaged file is a miss."""

import contextlib

import jinja2
from jinja2.bccache import Bucket

from larda.kernels.kernel import cache_folder, digest_of_sources


class _TolerantCache(jinja2.FileSystemBytecodeCache):
    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:  # unpickling damaged bytes can raise anything
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(OSError):
            super().dump_bytecode(bucket)

    def get_source_checksum(self, source: str) -> str:
        """The compiled form also depends on Jinja, and on the options and filters that larda gives it."""
        return super().get_source_checksum(jinja2.__version__ + digest_of_sources() + source)


def bytecode_cache() -> jinja2.BytecodeCache | None:
    folder = cache_folder()
    return _TolerantCache(str(folder), "%s.jinja") if folder else None
