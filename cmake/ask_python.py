"""What the build needs to know of the Python that runs this file."""
import os
import re
import site
import sys
import sysconfig


def pybind11_tag() -> str:
    from gnuradio.gr import gr_python
    with open(gr_python.__file__, "rb") as module:
        match = re.search(rb"__pybind11_internals_v\w+", module.read())
    return match[0].decode() if match else ""


def packages(prefix: str) -> str:
    """A folder of the prefix that Python searches by itself, or else the usual one."""
    searched = site.getsitepackages() + [site.getusersitepackages()]
    for folder in (os.path.relpath(path, prefix) for path in searched):
        if re.match(r"lib(64)?/python", folder):
            return folder
    return f"lib/python{sysconfig.get_python_version()}/site-packages"


if __name__ == "__main__":
    print(pybind11_tag() if sys.argv[1] == "pybind11-tag" else packages(sys.argv[2]))
