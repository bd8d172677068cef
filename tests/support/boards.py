"""Build exported firmware for this computer, and for a Cortex-M4F under QEMU."""

import re
import subprocess
from collections import Counter
from pathlib import Path

SCHEMES = ["exact", "pafp1", "pafp2", "case3", "binder", "predictive", "feedforward"]
SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
CORTEX_M4F = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
# ISO mode would not fuse multiply and add, and GCC would turn small loops into calls of memcpy.
OPTIMISED = ["-O3", "-ffp-contract=fast", "-fno-tree-loop-distribute-patterns"]
BOARD = Path(__file__).parents[1] / "firmware" / "board"


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def sources(folder):
    return sorted(path.name for path in folder.glob("*.c"))


def self_test_on_host(folder, compiler="cc", *flags):
    run(compiler, *STRICT, *flags, *sources(folder), "-lm", "-o", "self_test", cwd=folder)
    return run("./self_test", cwd=folder)


def on_qemu(folder, units, trace=False):
    gcc = ["arm-none-eabi-gcc", *CORTEX_M4F, *OPTIMISED]
    exported = [name for name in units if name.startswith(("j", "arm_", "network", "self_test"))]
    run(*gcc, *STRICT, "-Wdouble-promotion", "-fstack-usage", "-c", *exported, cwd=folder)
    parts = [name[:-1] + "o" if name in exported else name for name in units]
    link = ["--specs=rdimon.specs", "-T", BOARD / "mps2.ld", "-Wl,--no-warn-rwx-segments"]
    run(*gcc, *link, "-I.", BOARD / "start.c", *parts, "-lm", "-o", "program.elf", cwd=folder)
    qemu = ["qemu-system-arm", "-M", "mps2-an386", "-nographic", "-semihosting", "-nic", "none"]
    if trace:
        new = "-singlestep" not in run(qemu[0], "-help", cwd=folder)
        qemu += ["-accel", "tcg,one-insn-per-tb=on"] if new else ["-singlestep"]
        qemu += ["-d", "exec,nochain", "-D", "trace.log"]
    return run(*qemu, "-kernel", "program.elf", cwd=folder)


def self_test_on_qemu(folder):
    return on_qemu(folder, sources(folder))


def instructions(folder, entry):
    """After a traced run: those after `counting`, by the group of the call that `main` made."""
    counts, inside, started = Counter(), None, False
    with (folder / "trace.log").open() as lines:
        for symbol in (line.rpartition("]")[2].strip() for line in lines):
            started |= symbol == "counting"
            if symbol.startswith(("main", "bench_")):
                inside = None
            elif inside is None and (found := re.match(entry, symbol)):
                inside = found[1]
            counts[inside] += started
    return counts


def memory(folder, units, header, state):
    """Bytes of flash, and of RAM for that state and the units' deepest calls together."""
    sizes = [run("arm-none-eabi-size", f"{unit}.o", cwd=folder).split()[6:9] for unit in units]
    assert {size for _, *writable in sizes for size in writable} == {"0"}, "a module has globals"
    (folder / "probe.i.txt").write_text(f'#include "{header}.h"\n{state}')
    run("arm-none-eabi-gcc", *CORTEX_M4F, "-xc", "-c", "probe.i.txt", "-o", "probe.obj", cwd=folder)
    ram = int(run("arm-none-eabi-size", "probe.obj", cwd=folder).split()[8])
    for unit in units:
        frames = [int(x.split("\t")[1]) for x in (folder / f"{unit}.su").read_text().splitlines()]
        ram += sum(sorted(frames)[-2:])
    return sum(int(flash) for flash, _, _ in sizes), ram
