"""Pictures of an archive, and of size against speed."""

import importlib.util
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from vcfarc.archive.atomic import atomic_output, check_output
from vcfarc.archive.reader import Archive
from vcfarc.codecs.blocks import BlockDecoder
from vcfarc.errors import UsageError, VcfarcError
from vcfarc.ops.info import stream_sizes
from vcfarc.texts import as_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_STREAMS, _MOST_CONTIGS, _BINS = 14, 25, 120


def check_plot(path: Path, *, force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a plot that could not be made."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if importlib.util.find_spec("matplotlib") is None:
        raise VcfarcError("--plot needs matplotlib: install vcfarc's extra `plot`")
    check_output(path, force=force, inputs=inputs)


def plot_archive(archive: Archive, path: Path, *, force: bool) -> None:
    """Where the bytes go, and the density of records along the contigs that have most."""
    check_plot(path, force=force, inputs=[archive.path])
    figure = _figure(12, 5.5)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    sizes = list(stream_sizes(archive).items())
    if rest := sizes[_MOST_STREAMS:]:
        sizes[_MOST_STREAMS:] = [(f"{len(rest)} others", sum(size for _, size in rest))]
    bars = left.barh(range(len(sizes)), [size / 1000 for _, size in sizes])
    left.bar_label(bars, [f" {size / archive.commit.length:.1%}" for _, size in sizes], size=8)
    left.set_yticks(range(len(sizes)), [_label(name) for name, _ in sizes])
    left.margins(x=0.15)
    left.invert_yaxis()
    left.set(title="Where the bytes go", xlabel="kB")
    _draw_density(archive, right)
    figure.suptitle(_label(archive.path.name))
    _save(figure, path, force)


def _draw_density(archive: Archive, axes: "Axes") -> None:
    records: Counter[str] = Counter()
    bounds: dict[str, list[int]] = defaultdict(list)
    for span in (s for member in archive.members for entry in member.blocks for s in entry.spans):
        records[span.contig] += span.records
        bounds[span.contig] += [span.first, span.last + 1]
    largest = dict(records.most_common(_MOST_CONTIGS))
    ranges = {name: (min(bounds[name]), max(bounds[name])) for name in records if name in largest}
    counts = {name: np.zeros(_BINS) for name in ranges}
    for member in archive.members:
        for entry in member.blocks:
            if any(span.contig in counts for span in entry.spans):
                with archive.decoding(member, entry):
                    variants = BlockDecoder(archive.read_block(member, entry)).variants
                codes, names = variants.chrom.factorize()
                for code, name in enumerate(map(as_text, names)):
                    if name in counts:
                        first, last = ranges[name]
                        shares = (variants.pos[codes == code] - first) / (last - first)
                        counts[name] += np.histogram(shares, _BINS, (0, 1))[0]
    labels = []
    for row, (name, (first, last)) in enumerate(ranges.items()):
        heights = 0.85 * counts[name] / max(counts[name].max(), 1)
        axes.stairs(heights - row, np.linspace(0, 100, _BINS + 1), baseline=-row, fill=True)
        peak = counts[name].max() * _BINS * 1000 / (last - first)
        labels.append(f"{_label(name)}:{first:,}-{last - 1:,} (up to {peak:,.3g}/kb)")
    axes.set_yticks([0.4 - row for row in range(len(labels))], labels, size=8)
    axes.set(title="Variant density", xlabel="% of the range that has records", xlim=(0, 100))


def plot_size_and_speed(
    points: Sequence[tuple[str, float, int]], title: str, path: Path, *, force: bool
) -> None:
    """Each point is a name, its seconds to pack, and its bytes."""
    figure = _figure(7, 4.5)
    axes = figure.subplots()
    for name, seconds, size in points:
        axes.scatter(seconds, size, s=50)
        axes.annotate(name, (seconds, size), xytext=(6, 4), textcoords="offset points")
    axes.set(xscale="log", yscale="log", xlabel="seconds to pack", ylabel="bytes", title=title)
    axes.margins(0.2)
    axes.grid(True, "both", alpha=0.2)
    _save(figure, path, force)


def _label(name: str) -> str:
    """A stored name as plain text: matplotlib would read dollar signs as a formula."""
    return name[:40].encode("unicode_escape").decode().replace("$", r"\$")


def _figure(width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure((width, height), dpi=110, layout="constrained")


def _save(figure: "Figure", path: Path, force: bool) -> None:
    with atomic_output(path, force=force) as file:
        figure.savefig(file, format=path.suffix[1:].lower())
