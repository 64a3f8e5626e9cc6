"""Files that behave as drives of a given speed, and that stall or fail when told. See tools/drives.cpp."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from subprocess import PIPE, STDOUT, Popen

PROGRAM = Path(__file__).parents[2] / "build/tests/drives"


@dataclass(frozen=True)
class Model:
    """Transfers and seeks take turns, reads with writes. Zero is no limit."""

    read_rate: float = 0  # Bytes a second.
    write_rate: float = 0
    latency: float = 0  # Seconds for each request, which overlap with other requests'.
    seek: float = 0  # Seconds for each request that doesn't begin where the last ended.
    discards: bool = False  # What is written beyond the first page is dropped.


class Drives:
    """A drive's file is made by whoever first opens it."""

    def __init__(self, process: Popen[str], mount: Path, backing: Path) -> None:
        self._process, self._mount, self._backing = process, mount, backing

    def path(self, drive: int) -> Path:
        return self._mount / str(drive)

    def backing_path(self, drive: int) -> Path:
        """The same bytes, without the model."""
        return self._backing / str(drive)

    def model(self, drive: int, model: Model) -> None:
        self._tell(drive, **asdict(model))

    def stall(self, drive: int) -> None:
        """A process can't end while a request of its is held, so release the drive before stopping it."""
        self._tell(drive, stalled=True)

    def fail(self, drive: int) -> None:
        self._tell(drive, failing=True)

    def release(self, drive: int) -> None:
        """Ends a stall or a failure."""
        self._tell(drive, stalled=False, failing=False)

    def held(self, drive: int) -> int:
        """The requests that its stall holds."""
        return self._tell(drive)

    def _tell(self, drive: int, **changes: float) -> int:
        assert self._process.stdin and self._process.stdout
        words = [f"{key}={float(value)}" for key, value in changes.items()]
        print(drive, *words, file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        if "held" not in answer:
            raise RuntimeError(f"drive {drive} refused {words}")
        return int(answer.split()[-1])


@contextlib.contextmanager
def modelled_drives(folder: Path, count: int = 0, model: Model = Model()) -> Iterator[Drives]:
    """Drives 0 to `count` - 1 begin with `model`. Their bytes are kept below `folder` until the end."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        mount, backing = Path(scratch, "mount"), Path(scratch, "backing")
        mount.mkdir()
        backing.mkdir()
        with Popen([PROGRAM, mount, backing], stdin=PIPE, stdout=PIPE, stderr=STDOUT, text=True) as process:
            assert process.stdout
            if (greeting := process.stdout.readline()) != "mounted\n":
                raise RuntimeError(f"FUSE can't be mounted here: {greeting}")
            drives = Drives(process, mount, backing)
            for drive in range(count):
                drives.model(drive, model)
            yield drives
