import subprocess
import sys

_PROGRAM = """
import sys
from heliotest.knowledge.library_parts import lapack, nested_machines
assert lapack().dgesv([[2.0]], [3.0])[2] == 1.5
assert nested_machines().HierarchicalMachine(states=["a"], initial="a").state == "a"
assert not {"scipy.linalg", "asyncio"} & sys.modules.keys()
import scipy.linalg, transitions.extensions
assert scipy.linalg.solve([[2.0]], [3.0]) == 1.5 and scipy.linalg._flapack and transitions.extensions.nesting
"""


def test_the_parts_load_alone_and_leave_their_packages_whole():
    subprocess.run([sys.executable, "-c", _PROGRAM], check=True)
