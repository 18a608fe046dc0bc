"""How large a case may be. A file is judged before it is parsed, so that a wrong one is refused at once."""

import re

import numpy as np

from pyhst.errors import InputError

# The most droplets, each with all of its keys at full precision, stay within the other limits.
MOST_DROPLETS = 20_000
# Of droplets that a table can hold. A run stores more than MOST_DROPLETS of them in one.
LARGEST_POPULATION = 1_000_000
LARGEST_FILE = 8_000_000  # bytes
MOST_KEYS = 150_000  # tables count too
MOST_VALUES = 300_000
MOST_KEYS_IN_A_TABLE = 1000
DEEPEST = 32

TOO_DEEP = f"tables, lists and dotted keys may be nested at most {DEEPEST} deep"
# Each pattern also ends without its closing quotes, so that no text is searched twice.
TEXT_AND_COMMENTS = re.compile(
    rb'"""(?:[^"\\]++|\\.?|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.?)*+"?'
    rb"|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+(?:\n\s*+#[^\n]*+)*+"
)
ALL_BUT_PUNCTUATION = bytes(set(range(256)) - set(b".,=[]{}\n"))


def require_limits(text: str, name: str) -> None:
    """Count the punctuation of TOML outside its strings and comments."""
    marks = TEXT_AND_COMMENTS.sub(b"", text.encode()).translate(None, ALL_BUT_PUNCTUATION)
    codes = np.frombuffer(marks, np.uint8)
    opening, closing = (np.isin(codes, list(brackets)) for brackets in (b"[{", b"]}"))
    depth = np.cumsum(opening.astype(np.int8) - closing, dtype=np.int32)
    if depth.max(initial=0) > DEEPEST or b"." * DEEPEST in marks:
        raise InputError(f"{name}: {TOO_DEEP}")
    # A point that does not lead to "=" or close a table's name belongs to a number.
    dotted = sum(map(len, re.findall(rb"(?<!\.)\.++(?==)|(?<=^\[)\.++|(?<=^\[\[)\.++", marks, re.MULTILINE)))
    if (keys := marks.count(b"=") + marks.count(b"\n[") + dotted) > MOST_KEYS:
        raise InputError(f"{name}: has {keys:,} keys and tables, and a case may have {MOST_KEYS:,}")
    if (values := marks.count(b"=") + marks.count(b",")) > MOST_VALUES:
        raise InputError(f"{name}: has {values:,} values, and a case may have {MOST_VALUES:,}")
