"""Jobs: answers requests and keeps signatures current, from sketches and replays."""
