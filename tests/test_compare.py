"""`compare`, and the plots."""

import json

from support import FIXTURES, run

COHORT, REFERENCE = FIXTURES / "cohort" / "chr21.vcf.gz", FIXTURES / "reference.fa.gz"


def test_every_codec_gives_the_same_collection_back(tmp_path):
    run("pack", COHORT, cwd=tmp_path)
    choice = ["--reference", REFERENCE, "-r", "21:1001-60000", "-s", "HG00173,HG00101"]
    found = json.loads(run("compare", *choice, "--json", "--plot", "a.svg", cwd=tmp_path).stdout)
    lines = run("extract", *choice, cwd=tmp_path).stdout.splitlines()
    assert found["haplotypes"] == 4
    assert found["bases"] == sum(len(line) for line in lines if not line.startswith(b">"))
    codecs = {codec["name"]: codec for codec in found["codecs"]}
    assert list(codecs) == ["tgc", "pbwt", "odi", "fresco", "nrgc", "multi", "zstd"]
    assert all(codec["exact"] for codec in codecs.values())
    assert codecs["multi"]["bytes"] < codecs["zstd"]["bytes"] / 5
    assert "fresco" in (tmp_path / "a.svg").read_text()


def test_plot_shows_stored_names_as_text(tmp_path):
    header = b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    run("pack", "-", cwd=tmp_path, input=header + b"$x^$\xe9\t5\t.\tA\tC\t.\t.\t.\n")
    run("info", "--plot", "a.svg", cwd=tmp_path)
    assert ":5-5" in (tmp_path / "a.svg").read_text()
    assert b".png" in run("info", "--plot", "a.bmp", cwd=tmp_path, code=2).stderr
