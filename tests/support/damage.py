"""What a failing disk, or a careless hand, does to a file."""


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
