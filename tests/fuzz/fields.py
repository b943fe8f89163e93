"""The decoder of FORMAT fields, given its texts inside valid zstd frames."""

from functools import cache

from vcfarc.codecs import fields, general
from vcfarc.codecs.stream import Codec, Stream
from vcfarc.vcf.scan import scan_text

NAMES = ("FORMAT", "FORMAT/GT", "FORMAT/AD", "FORMAT/DP")
LINES = (
    b"1\t1\t.\tA\tC\t.\t.\t.\tGT:AD:DP\t0/1:3,4:7\t./.\n"
    b"1\t2\t.\tA\tC\t.\t.\t.\tGT\t0/1\t1/1\n"
    b"1\t3\t.\tA\tC\t.\t.\t.\tDP\t8:9\t.\n"
)


@cache
def block():
    return scan_text(LINES, 2)


def seeds():
    streams = fields.encode(block().fields, block().variants, block().genotypes, best=False)
    return [b"\0".join(general.decompress(stream.data, 1 << 20) for stream in streams)]


def run(data):
    streams = {
        name: Stream(name, Codec.ZSTD, general.compress(text, 1))
        for name, text in zip(NAMES, data.split(b"\0"), strict=False)
    }
    fields.decode(streams, block().variants, block().genotypes, len(block()))


TARGETS = {"fields": (seeds, run)}
