def reverse_complement(letters: bytes) -> bytes: ...

class ReferenceAligner:
    def __init__(self, letters: bytes) -> None: ...
    def align(self, target: bytes) -> tuple[bytes, bool]:
        """The matches, and whether most matched letters lie on the reverse strand.

        Matches are in order, as int64 triples: target position, source position, length.
        """

class PoolAligner:
    def __init__(self, reference_size: int) -> None: ...
    def fill_gaps(self, target: bytes, found: bytes) -> bytes:
        """`found`, with matches to the pool in its gaps. What is still left joins the pool."""
