"""Why a tool that pip installed as WebAssembly may refuse to start."""

from .errors import ToolError


def check_address_space(tool: str, output: str) -> None:
    """Name the cause if a failed tool's `output` shows that it could not reserve its memory."""
    if "mmap failed to reserve" in output:
        raise ToolError(
            f"{tool} cannot start, because the address space of a process is limited here. It "
            "runs as WebAssembly, which reserves about 9 GB of addresses and uses little of them. "
            "Raise the limit, as with `ulimit -v 12000000`"
        )
