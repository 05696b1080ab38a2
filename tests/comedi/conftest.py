"""One virtual machine for all the tests, and freshly attached boards for each."""
import pytest

from machine import KERNEL, Machine
from workbench import Workbench


@pytest.fixture(scope="session")
def machine(tmp_path_factory):
    assert (KERNEL / "vmlinuz").exists(), "run these tests with 'make test-comedi'"
    booted = Machine(tmp_path_factory.mktemp("machine"))
    yield booted
    booted.close()


@pytest.fixture
def bench(machine):
    workbench = Workbench(machine)
    yield workbench
    workbench.clear()
