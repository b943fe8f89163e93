"""The decoders of genotypes and FORMAT fields, each on the mutated streams of one small block."""

import random
from functools import cache, partial

from vcfarc.block import Block
from vcfarc.codecs import fields, genotypes
from vcfarc.codecs.stream import Codec, Stream
from vcfarc.codecs.wire import Reader, Writer
from vcfarc.vcf.render import render_bytes
from vcfarc.vcf.scan import scan_text

SAMPLES = 60


@cache
def block():
    rng, lines = random.Random(1), []
    for pos in range(50):
        calls = rng.choices(["0/0", "0/1", "2|1", "./.", "1"], [60, 9, 1, 1, 1], k=SAMPLES)
        cells = [f"{call}:{(n := rng.randrange(9))},2:0.{n}" for call in calls]
        lines.append(f"1\t{pos}\t.\tA\tC,G\t.\t.\t.\tGT:AD:DS\t" + "\t".join(cells))
    return scan_text("\n".join(lines).encode(), SAMPLES)


def genotype_seeds(codec):
    return [genotypes.encode(block().genotypes, codec).data]


def decode_genotypes(codec, data):
    whole, stream = block(), Stream("genotypes", codec, data)
    calls, _ = genotypes.decode(stream, len(whole), SAMPLES)
    render_bytes(Block(whole.variants, whole.annotations, calls, whole.fields, whole.layout))
    chosen = whole.variants.pos[3:5]
    genotypes.decode(stream, len(whole), SAMPLES, start=4, stop=9, chosen=chosen)[0].alleles()


@cache
def field_streams():
    return fields.encode(block().fields, block().variants, block().genotypes, best=False)


def field_seeds():
    out = Writer()
    for stream in field_streams():
        out.blob(stream.data)
    return [bytes(out.data)]


def decode_fields(data):
    reader = Reader(data)
    streams = {s.name: s._replace(data=reader.blob()) for s in field_streams()}
    fields.decode(streams, block().variants, block().genotypes, len(block()))


TARGETS = {
    codec.name.lower(): (partial(genotype_seeds, codec), partial(decode_genotypes, codec))
    for codec in (Codec.TGC, Codec.PBWT, Codec.PBWT_MIXED)
} | {"fields": (field_seeds, decode_fields)}
