"""FASTA references, their indexes, and the pages of a stored reference."""

import struct

from vcfarc.query.reference import indexed, scanned, stored


def read_fasta(data):
    for item in scanned.parse_fasta([data[:7], data[7:]]):
        if isinstance(item, bytes):
            scanned.letters_of(item, "1")


TARGETS = {
    "reference-fasta": (lambda: [b">1 one\r\nACGT nn\r\n\n>2\nacgtRY"], read_fasta),
    "reference-fai": (lambda: [b"1\t100\t3\t60\t61\n"], indexed.parse_fai),
    "reference-gzi": (lambda: [struct.pack("<3Q", 1, 900, 65280)], indexed.parse_gzi),
    "reference-page": (lambda: [stored.encode_page(b"ACGTacgtNNRY" * 9)], stored.decode_page),
    "reference-contigs": (lambda: [stored.encode_contigs({"1": 9})], stored.decode_contigs),
}
