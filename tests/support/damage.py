"""What a failing disk, or a careless hand, does to a file."""

import random
import shutil


def damage(path, rng):
    content = path.read_bytes()
    place = rng.randrange(len(content))
    match rng.choice(["removed", "cut short", "a bit flipped", "a stretch zeroed"]):
        case "removed":
            path.unlink()
        case "cut short":
            path.write_bytes(content[:place])
        case "a bit flipped":
            flipped = content[place] ^ 1 << rng.randrange(8)
            path.write_bytes(content[:place] + bytes([flipped]) + content[place + 1 :])
        case "a stretch zeroed":
            zeros = bytes(min(4096, len(content) - place))
            path.write_bytes(content[:place] + zeros + content[place + len(zeros) :])


def damaged_copies(database, folder):
    """Copies of a RocksDB: with its list of files cut at many lengths, and with any file hurt."""
    (manifest,) = database.glob("MANIFEST-*")
    content = manifest.read_bytes()
    for size in range(len(content), 0, -25):
        copy = shutil.copytree(database, folder / str(size))
        (copy / manifest.name).write_bytes(content[:size])
        yield copy
    rng = random.Random(1)
    for path in sorted(database.iterdir()):
        for attempt in range(3 if path.stat().st_size else 0):
            copy = shutil.copytree(database, folder / f"{path.name} {attempt}")
            damage(copy / path.name, rng)
            yield copy
