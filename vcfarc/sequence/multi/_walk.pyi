class Walker:
    """Learns from each target, so a decoder must see the payloads in the encoder's order."""

    def __init__(self, reference: bytes) -> None: ...
    def encode(self, target: bytes, matches: bytes, flipped: bool) -> bytes: ...
    def decode(self, payload: bytes, length: int) -> tuple[bytes, bool]:
        """The target as it was coded, and its `flipped`."""
