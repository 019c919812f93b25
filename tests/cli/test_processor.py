import platform
import subprocess
import sys

import pytest

WITHOUT_AVX2 = """
import sys

def hide_avx2(frame, event, flags):
    if event == "return" and frame.f_code.co_name == "_read_cpu_flags":
        flags["avx2"] = False

sys.setprofile(hide_avx2)
import lastcall._cli
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="AVX2 is for x86")
def test_without_avx2_the_command_says_what_to_install():
    ended = subprocess.run([sys.executable, "-c", WITHOUT_AVX2], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert "AVX2" in ended.stderr
    assert "pip install" in ended.stderr
