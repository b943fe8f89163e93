"""The decoders of FORMAT fields: texts inside valid zstd frames, and the token model."""

from functools import cache

from vcfarc.codecs import fields, general
from vcfarc.codecs.fields import _columns, tokens
from vcfarc.codecs.fields.routes import Routes
from vcfarc.codecs.stream import Codec, Stream
from vcfarc.codecs.wire import Reader, Writer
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


def columns():
    formats, distinct = block().fields.keys.factorize()
    routes = Routes.of(distinct)
    return _columns.split(block().fields.values, formats, routes, 3), formats, routes


def seeds():
    return [b"\0".join([b"\n".join(block().fields.keys.tolist()), *columns()[0]])]


def token_seeds():
    out = Writer()
    for payload in tokens.encode(*columns(), block().genotypes, False):
        out.blob(payload)
    return [bytes(out.data)]


def run_tokens(data):
    """Any byte after the payloads selects the model of --best."""
    reader = Reader(data)
    payloads = [reader.blob() for _ in range(3)]
    tokens.decode(payloads, *columns()[1:], block().genotypes, reader.remaining > 0, 1 << 20)


def run(data):
    streams = {
        name: Stream(name, Codec.ZSTD, general.compress(text, 1))
        for name, text in zip(NAMES, data.split(b"\0"), strict=False)
    }
    fields.decode(streams, block().variants, block().genotypes, len(block()))


TARGETS = {"fields": (seeds, run), "field_tokens": (token_seeds, run_tokens)}
