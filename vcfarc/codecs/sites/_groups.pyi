from vcfarc.codecs.sites.groups import Mask
from vcfarc.codecs.sites.numbers import Integers

def count(bits: Mask, rows: Integers, group: Mask, carriers: int, counts: Integers) -> None: ...
def learn(
    bits: Mask, rows: Integers, counts: Integers, diploid: bool, inside: Mask, outside: Mask
) -> bool: ...
