"""A file as a terminal or a backup tool saved it: whose config it is, and whether all of it is there."""

import re
from pathlib import Path

from larda.config.limits import check_size
from larda.config.text import encoding_of
from larda.errors import InputError
from larda.routers.saved.syntax.statements import Place

MAX_FILE_BYTES = 1 << 26
MAX_LINE_LENGTH = 1 << 16
_HEAD_BYTES = 1 << 14

_PAGER = re.compile(
    r" {0,2}(?:--More--|---- More ----|---\(more(?: \d+%)?\)---|Press any key to continue \(Q to quit\))"
    r"(?: ?(?:\x08+ +\x08+|\x1b\[\d+D +\x1b\[\d+D|\r +\r))?"
)
_ESCAPE = re.compile(r"\x1b\[[0-9;?]{0,20}[A-Za-z]|[\x00\x07\x08\x1a]")
_PROMPT = re.compile(
    r"""^(?: \*?[\w@:/.()>$-]{1,100}[#>](?=[ ]|$|sh|term|admin|exit|quit).*    # user@r1> show, RP/0/RP0/CPU0:r1#sh run
           | <[\w.-]{1,100}>(?:$|[ ]?(?:dis|screen|sys|quit)).*                 # <PE1>display
           | [*!]{0,2}(?:\(\w+\))?\[[^\]\n]{0,200}\](?:[ ]?dis.*)?[ ]*          # [edit], (ex)[/configure], [~PE1]
           | \{(?:master|backup|primary|secondary|linecard)[\w:-]*\}.*
        )$""",
    re.VERBOSE | re.MULTILINE,
)
_SHOWS_CONFIG = re.compile(
    r"^\S{1,100}[#>\]] ?(?:sh\w* +(?:run|conf|start)|dis\w* +(?:cu|sa)|admin +(?:display-config|show conf)).*",
    re.MULTILINE,
)
# The platform with the most of its marks wins. Each mark is the start of a line, after any indent.
_MARKS = {
    "junos": (
        r"(set|delete) (protocols|interfaces|system|groups|routing-options|class-of-service|chassis|policy-options) ",
        r"(set protocols (mpls|rsvp) |protocols \{)",
        r"(interfaces|routing-options|chassis) \{",
        r"(host-name|version) \S+;",
        r"(set interfaces \S+ )?unit \d+ (\{|family)",
    ),
    "sros": (
        r"# TiMOS-",
        r"(delete )?/configure ",
        r"configure (\{|router )",
        r'(/?configure )?router "?Base\b',
        r'interface "[^<]',
        r"exit all",
        r'echo "',
        r"admin-state (en|dis)able",
    ),
    "vrp": (
        r"sysname ",
        r"mpls (te|rsvp-te|lsr-id)\b",
        r"return *$",
        r"undo \w",
        r"te-class(-mapping|\d)",
        r"!Software Version V",
    ),
    "iosxe": (
        r"hostname \S",
        r"ip (rsvp bandwidth|explicit-path)",
        r"tunnel (mode|mpls|destination) ",
        r"mpls traffic-eng (tunnels|ds-te)",
        r"version \d+\.\d+ *$",
        r"(Current configuration ?:|boot-start-marker|line vty )",
        r"ip address \d",
    ),
    "iosxr": (
        r"hostname \S",
        r"(!! IOS XR|!RANCID-CONTENT-TYPE: (cisco-xr|ios-xr))",
        r"(interface \S+ )?ipv4 (address|unnumbered) ",
        r"rsvp( interface .*)? *$",
        r"explicit-path (name|identifier) ",
        r"(no )?interface (tunnel-te|Bundle-Ether|MgmtEth)",
        r"mpls traffic-eng( interface .*)? *$",
        r"ds-te \w",
    ),
}
_WEAK_MARKS = (r"ip address \d", r'echo "', r"return *$", r"undo \w", r"version \d+\.\d+ *$", r"exit all")
_REGEXES = {mark: re.compile(rf"^[ \t]*+(?:{mark})", re.MULTILINE) for marks in _MARKS.values() for mark in marks}
_CISCO_START = r"^(Building configuration|Current configuration ?:|!! IOS XR Conf|!!? Last configuration change)"
# What a router prints first, and what last. Braces need neither.
_FRAMES = {
    "iosxe": (_CISCO_START, "end"),
    "iosxr": (_CISCO_START, "end"),
    "vrp": (r"^!(Software Version|Last configuration was)", "return"),
    "sros": (r"^configure *\n(?:.*\n){0,3}echo ", "exit all"),
}


def config_text(path: Path) -> str:
    """Return the text without prompts, pagers and a login banner, with each line at its number; or none if binary."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if head.decode(encoding_of(head), errors="replace").count("\0") > len(head) // 100:
        return ""
    check_size(path, MAX_FILE_BYTES)
    text = path.read_bytes().decode(encoding_of(head), errors="replace")
    text = re.sub(r"\r++\n?", "\n", _ESCAPE.sub("", _PAGER.sub("", text)))
    if (command := _SHOWS_CONFIG.search(text)) and not platform_of_text(text[: command.start()]):
        text = "\n" * text.count("\n", 0, command.start()) + text[command.start() :]
    return _PROMPT.sub("", text)


def platform_of_text(text: str) -> str | None:
    """Return the platform whose config this is, or None if it is no router's."""
    if text.lstrip()[:1] in ("{", "<"):
        return None
    found = {mark for mark, regex in _REGEXES.items() if regex.search(text)}
    best = max(_MARKS, key=lambda platform: len(found.intersection(_MARKS[platform])))
    return best if found.intersection(_MARKS[best]).difference(_WEAK_MARKS) else None


def check_whole(text: str, path: Path, platform: str) -> None:
    """Refuse a line of absurd length, and a config that starts as a router prints it but does not end so."""
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"{Place(path, number)}: has over {MAX_LINE_LENGTH:,} characters. Save the config again.")
    start = re.search(_FRAMES[platform][0], text, re.MULTILINE) if platform in _FRAMES else None
    if start and not has_last_line(text[start.start() :], platform):
        raise cut_off(text, path, platform)


def has_last_line(text: str, platform: str) -> bool:
    return platform in _FRAMES and bool(re.search(rf"^[ \t]*+{_FRAMES[platform][1]}[ \t]*$", text, re.MULTILINE))


def cut_off(text: str, path: Path, platform: str) -> InputError:
    return InputError(
        f"{last_place(text, path)}: the config stops here without its {_FRAMES[platform][1]!r}, so the file is cut "
        "off. Save it again; or, if it is whole, add that line."
    )


def last_place(text: str, path: Path) -> Place:
    return Place(path, text.rstrip().count("\n") + 1)
