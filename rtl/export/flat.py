"""A design in Amaranth's RTLIL text as one module, which the packaged Yosys cannot make."""

import re

from .names import plain_names

_MODULE = re.compile(r"^module \\(\S+)\n(.*?)^end\n", re.MULTILINE | re.DOTALL)
_DECLARATION = re.compile(r"(?:^  attribute .*\n)*^  (?:wire|memory) .*\n", re.MULTILINE)
_PORT = re.compile(r"^(  wire .*)\b(in|out)put \d+ (.*?(\S+))$", re.MULTILINE)
_INSTANCE = re.compile(
    r"(?:^  attribute .*\n)*^  cell \\(\S+) \\(\S+)\n((?:    .*\n)*)  end\n", re.MULTILINE
)
_LINK = re.compile(r"^    connect \\(\S+) (.*)$", re.MULTILINE)
# Either words that belong to no module, or the mark before a name that does.
_NAME = re.compile(
    r"(?P<mark>(?<!\S)[\\$])"
    r"|^    (?:connect \S+|parameter \\MEMID)|^ *(?:attribute|parameter) .*|^  cell \S+",
    re.MULTILINE,
)
# A memory's ports name it in a string. Without the quotes, that is renamed as any other name is.
_QUOTED_MEMORY = re.compile(r'(?<=\\MEMID )"\\(\S+)"')
_BARE_MEMORY = re.compile(r"(?<=\\MEMID )(\S+)")


def flattened(design: str, top: str) -> str:
    """Each name starts with its instance's path. Instances of modules not in `design` stay."""
    bodies = dict(_MODULE.findall(_QUOTED_MEMORY.sub(r"\1", design)))
    declarations: list[str] = []

    def inlined(module: str, path: str) -> str:
        body = _NAME.sub(lambda name: name[0] + path * bool(name["mark"]), bodies[module])
        own = "".join(_DECLARATION.findall(body))
        declarations.append(_PORT.sub(r"\1\3", own) if path else own)
        return _INSTANCE.sub(contents, _DECLARATION.sub("", body))

    def contents(instance: re.Match[str]) -> str:
        module, name, links = instance.groups()
        if module not in bodies:
            return instance[0]
        inputs = {port[1:] for _, way, _, port in _PORT.findall(bodies[module]) if way == "in"}
        lines = [inlined(module, f"{name}.")]
        for port, outer in _LINK.findall(links):
            ends = [f"\\{name}.{port}", outer]
            lines.append(f"  connect {' '.join(ends if port in inputs else ends[::-1])}\n")
        return "".join(lines)

    logic = inlined(top, "")
    flat = plain_names(f"module \\{top}\n{''.join(declarations)}{logic}end\n")
    return _BARE_MEMORY.sub(r'"\\\1"', flat)
